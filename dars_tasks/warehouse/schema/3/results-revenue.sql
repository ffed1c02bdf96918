ALTER TABLE moves ADD COLUMN revenue_change DOUBLE; -- Under the method revenue, the forecast of this step in all tiers together, in money per period.
ALTER TABLE moves ADD COLUMN revenue_low DOUBLE; -- The low end of that forecast.
ALTER TABLE moves ADD COLUMN revenue_high DOUBLE; -- Its high end.

-- What each method's plans would do to the revenue from today's accounts, in money per period.
CREATE TABLE revenue (
    run_id INTEGER NOT NULL,
    method VARCHAR NOT NULL, -- The method whose plans these are.
    today DOUBLE NOT NULL, -- What the accounts pay today.
    change DOUBLE NOT NULL, -- The forecast of how much more they would pay. It comes from a model.
    change_low DOUBLE NOT NULL, -- The low end of the forecast. Its range is meant to hold the truth four times in five.
    change_high DOUBLE NOT NULL, -- The high end of the forecast.
    accounts BIGINT NOT NULL, -- How many accounts there are today.
    upgrades BIGINT NOT NULL, -- How many are forecast to take a dearer tier.
    downgrades BIGINT NOT NULL, -- How many are forecast to take a cheaper tier.
    leaves BIGINT NOT NULL, -- How many are forecast to leave.
    losing_accounts BIGINT NOT NULL, -- How many use a requirement that their tier would lose. Counted, with no model.
    losing_pay DOUBLE NOT NULL, -- What those pay today.
    could_pay_less BIGINT NOT NULL, -- How many could get all that they use for less than they could today. Counted, with no model.
    could_save DOUBLE NOT NULL -- How much less, in all.
);

-- The rows of revenue, split by the tier that the accounts have today.
CREATE TABLE revenue_by_tier (
    run_id INTEGER NOT NULL,
    method VARCHAR NOT NULL, -- The method whose plans these are.
    tier VARCHAR NOT NULL, -- The tier that these accounts have today.
    today DOUBLE NOT NULL,
    change DOUBLE NOT NULL,
    accounts BIGINT NOT NULL,
    upgrades BIGINT NOT NULL,
    downgrades BIGINT NOT NULL,
    leaves BIGINT NOT NULL,
    losing_accounts BIGINT NOT NULL,
    losing_pay DOUBLE NOT NULL,
    could_pay_less BIGINT NOT NULL,
    could_save DOUBLE NOT NULL
);

-- What each single move from today's tiers would do to the revenue, if nothing else changed.
CREATE TABLE revenue_moves (
    run_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    move VARCHAR NOT NULL, -- add or drop.
    tiers VARCHAR[] NOT NULL, -- The tiers that it enters or leaves.
    along VARCHAR[] NOT NULL, -- The requirements that the rules make move with it.
    worth_testing BOOLEAN NOT NULL, -- Whether it gains enough to be worth a change under the plausible readings of the data.
    change DOUBLE NOT NULL,
    change_low DOUBLE NOT NULL,
    change_high DOUBLE NOT NULL,
    upgrades BIGINT NOT NULL,
    downgrades BIGINT NOT NULL,
    leaves BIGINT NOT NULL,
    losing_accounts BIGINT NOT NULL,
    losing_pay DOUBLE NOT NULL,
    could_pay_less BIGINT NOT NULL,
    could_save DOUBLE NOT NULL
);

-- How many accounts have each tier, usage and add-ons, without their ids, for each run that mined. Internal.
CREATE TABLE store.usage_patterns (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL, -- The tier that these accounts have.
    used BLOB NOT NULL, -- A bit per requirement, in order, for whether they use it.
    add_ons BLOB NOT NULL, -- Likewise for whether they have bought it as an add-on.
    accounts BIGINT NOT NULL, -- How many accounts these are.
    pays DOUBLE -- What they pay on average. Null if that is not known.
);

-- The rows of revenue from the latest completed full or selection run.
CREATE VIEW latest_revenue AS FROM revenue WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of revenue_by_tier from the latest completed full or selection run.
CREATE VIEW latest_revenue_by_tier AS FROM revenue_by_tier WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of revenue_moves from the latest completed full or selection run.
CREATE VIEW latest_revenue_moves AS FROM revenue_moves WHERE run_id = (SELECT planning_run FROM store.latest);
