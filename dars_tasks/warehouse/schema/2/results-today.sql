ALTER TABLE plans ADD COLUMN max_changes INTEGER; -- How many requirements may enter or leave the tier against today's.

-- The present packaging that each run was given.
CREATE TABLE today (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL, -- The name of the tier, as the table of today's tiers spells it.
    requirements VARCHAR[] NOT NULL, -- What it holds.
    ordinal INTEGER NOT NULL
);

-- The best plan of each tier within each number of changes from today.
CREATE TABLE moves (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL,
    max_changes INTEGER, -- How many changes were allowed; in a ladder, in each tier. Null for any number.
    changes INTEGER, -- How many it makes. Null if there is no plan.
    status VARCHAR NOT NULL, -- optimal (proven), feasible (time ran out), infeasible (proven) or unsolved.
    overall_value DOUBLE,
    gain DOUBLE, -- Its overall value less that of today's.
    share_of_gain DOUBLE, -- Its gain over that of any number of changes. Null if that gains nothing.
    accumulated_value DOUBLE,
    added VARCHAR[] NOT NULL, -- The requirements that enter the tier.
    dropped VARCHAR[] NOT NULL, -- The requirements that leave it.
    reason VARCHAR -- What each change earns or gives up, or why there is no plan.
);

-- How many customers each plan serves, counted from the sales.
CREATE TABLE fit (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    segment VARCHAR, -- The segment of customers. Null for all customers.
    customers BIGINT NOT NULL, -- How many have at least one listed requirement.
    covered BIGINT NOT NULL, -- How many of them have all their listed requirements in the tier.
    reached BIGINT NOT NULL -- How many of them have at least one in it.
);

-- The cheapest tier that covers each customer, today against the plan, as counts.
CREATE TABLE shifts (
    run_id INTEGER NOT NULL,
    segment VARCHAR,
    today_tier VARCHAR, -- The cheapest that covers them today. Null if none does.
    planned_tier VARCHAR, -- The cheapest that covers them in the plan. Null if none does.
    shift VARCHAR NOT NULL, -- same, up, down, lost (covered only today), gained (only in the plan) or nowhere.
    customers BIGINT NOT NULL -- How many customers these are.
);

-- The rows of today from the latest completed full, mining or selection run.
CREATE VIEW latest_today AS FROM today WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of moves from the latest completed full or selection run.
CREATE VIEW latest_moves AS FROM moves WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of fit from the latest completed full or selection run.
CREATE VIEW latest_fit AS FROM fit WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of shifts from the latest completed full or selection run.
CREATE VIEW latest_shifts AS FROM shifts WHERE run_id = (SELECT planning_run FROM store.latest);
