ALTER TABLE runs ADD COLUMN stage VARCHAR; -- The stage at which the run failed.
ALTER TABLE runs ADD COLUMN flow_run_id VARCHAR; -- The id of its flow run, if Prefect ran it.
