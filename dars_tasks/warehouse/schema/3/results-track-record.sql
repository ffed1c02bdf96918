ALTER TABLE runs ADD COLUMN mined_within VARCHAR; -- What was compared to mine the dependencies: customers or orders. Null in older runs, which compared customers.
ALTER TABLE requirements ADD COLUMN buyers_on_sale DOUBLE; -- With demand.on_sale, how many would have bought it had it always been on sale. The probability counts them in place of the buyers.

-- The times within the sales at which a requirement was not on sale.
CREATE TABLE off_sale (
    run_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    event VARCHAR NOT NULL, -- launch (the time before it), outage, or withdrawal (the time after it).
    first_day DATE NOT NULL, -- The first day off sale.
    last_day DATE NOT NULL, -- The last day off sale.
    source VARCHAR NOT NULL -- stated, or inferred from a gap in its sales.
);

-- Whether the losses that earlier sales foretold came true. A run has one row, or none if it made no track record.
CREATE TABLE track_record (
    run_id INTEGER NOT NULL,
    verdict VARCHAR NOT NULL, -- came true, did not come true, unclear (a season may explain the losses) or too little evidence.
    events BIGINT NOT NULL, -- How many outages and withdrawals the sales hold.
    tested_events BIGINT NOT NULL, -- For how many of them an earlier model foretold something.
    slope DOUBLE, -- The losses seen over the losses foretold. 1 is right, and 0 is no effect.
    slope_low DOUBLE, -- The lower end of its interval. Null with too few events.
    slope_high DOUBLE, -- The upper end of its interval.
    skill DOUBLE NOT NULL, -- The log-likelihood of the foretold losses less that of no effect. Above 0 is better.
    tested_launches BIGINT NOT NULL, -- How many launches were told backwards, from the sales after them.
    launch_slope DOUBLE, -- The slope of those launches, which the verdict leaves out.
    launch_slope_low DOUBLE, -- The lower end of its interval.
    launch_slope_high DOUBLE -- The upper end of its interval.
);

-- What was foretold for each requirement while another was off sale, and what happened.
CREATE TABLE track_events (
    run_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL, -- The one that stayed on sale.
    depends_on VARCHAR NOT NULL, -- The one that was off sale.
    event VARCHAR NOT NULL, -- launch, outage or withdrawal.
    first_day DATE NOT NULL, -- The first day off sale that was counted.
    last_day DATE NOT NULL, -- The last one.
    mined_from DATE NOT NULL, -- The first day of the sales that the strength was mined from.
    mined_until DATE NOT NULL, -- The last one.
    strength DOUBLE NOT NULL, -- The strength in those sales.
    expected DOUBLE NOT NULL, -- The orders that it would have had with no dependency.
    foretold DOUBLE NOT NULL, -- The orders that the strength foretold.
    seen BIGINT NOT NULL -- The orders that it had.
);

-- What customers spent on each plan after the last day of the sales that it was made from.
CREATE TABLE forward_backtests (
    run_id INTEGER NOT NULL,
    split INTEGER NOT NULL, -- The number of the cut in time, from 1.
    planned_until DATE NOT NULL, -- The last day of the sales that the plan was made from.
    scored_until DATE NOT NULL, -- The last day of the later sales that score it.
    tier VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    status VARCHAR NOT NULL, -- optimal (proven), feasible (time ran out), infeasible (proven) or unsolved.
    spent DOUBLE, -- The later net quantities of the selected requirements, times their values. Null without a plan.
    spent_on_all DOUBLE NOT NULL, -- The same for all the requirements that took part.
    left_out BIGINT NOT NULL -- How many took no part, since they were off sale for much of the later time.
);

CREATE OR REPLACE VIEW store.latest AS
SELECT
    max(run_id) FILTER (kind = 'full') AS full_run,
    max(run_id) FILTER (kind IN ('full', 'mining')) AS mining_run,
    max(run_id) FILTER (kind IN ('full', 'selection')) AS planning_run,
    max(run_id) FILTER (kind IN ('full', 'mining', 'selection')) AS input_run,
    max(run_id) FILTER (kind = 'backtest' AND run_id NOT IN (SELECT run_id FROM main.forward_backtests)) AS backtest_run,
    (SELECT max(run_id) FROM main.forward_backtests SEMI JOIN (FROM main.runs WHERE status = 'completed') USING (run_id)) AS forward_run -- The latest forward backtest.
FROM main.runs
WHERE status = 'completed';

-- The rows of off_sale from the latest completed full, mining or selection run.
CREATE VIEW latest_off_sale AS FROM off_sale WHERE run_id = (SELECT input_run FROM store.latest);

-- The row of track_record from the latest completed full, mining or selection run.
CREATE VIEW latest_track_record AS FROM track_record WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of track_events from the latest completed full, mining or selection run.
CREATE VIEW latest_track_events AS FROM track_events WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of forward_backtests from the latest completed forward backtest.
CREATE VIEW latest_forward_backtests AS FROM forward_backtests WHERE run_id = (SELECT forward_run FROM store.latest);
