ALTER TABLE requirements ADD COLUMN entitled BIGINT; -- How many accounts could use it. Null without a table of accounts.
ALTER TABLE requirements ADD COLUMN demand_low DOUBLE; -- The share of all accounts that use it. At least so many want it.
ALTER TABLE requirements ADD COLUMN demand_high DOUBLE; -- The share of the entitled accounts that use it, or 1 if none is entitled. The share who want it is taken to be no higher.
