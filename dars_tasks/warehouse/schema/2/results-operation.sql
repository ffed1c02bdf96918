ALTER TABLE runs ADD COLUMN stage VARCHAR; -- The stage at which the run failed.
ALTER TABLE runs ADD COLUMN flow_run_id VARCHAR; -- The id of its flow run, if Prefect ran it.

-- Without `main`, a client that attaches the file looks for `runs` in the wrong place.

CREATE OR REPLACE VIEW store.latest AS
SELECT
    max(run_id) FILTER (kind = 'full') AS full_run,
    max(run_id) FILTER (kind IN ('full', 'mining')) AS mining_run,
    max(run_id) FILTER (kind IN ('full', 'selection')) AS planning_run,
    max(run_id) FILTER (kind IN ('full', 'mining', 'selection')) AS input_run,
    max(run_id) FILTER (kind = 'backtest') AS backtest_run
FROM main.runs
WHERE status = 'completed';
