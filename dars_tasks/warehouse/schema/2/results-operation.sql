ALTER TABLE runs ADD COLUMN stage VARCHAR; -- The stage at which the run failed.
