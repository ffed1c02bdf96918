-- The remark above a table or view, and the one behind a column, become its SQL comment. A column without one takes
-- that of the first earlier column of its name.

CREATE SCHEMA store;

-- Every run, failed ones too.
CREATE TABLE runs (
    run_id INTEGER NOT NULL, -- The run. Later runs have higher numbers.
    kind VARCHAR NOT NULL, -- full, mining, selection, what-if or backtest.
    status VARCHAR NOT NULL, -- completed or failed.
    error VARCHAR, -- Why the run failed.
    started_at TIMESTAMPTZ NOT NULL, -- When the run began.
    finished_at TIMESTAMPTZ, -- When the run ended. Null if it was killed.
    model_run_id INTEGER, -- The run whose dependencies it used: itself, if it mined them.
    model_id INTEGER, -- Equal for runs that used identical dependencies, which are stored once.
    as_of DATE, -- The last day of the sales window.
    customers BIGINT, -- How many customers have an accepted sales row.
    resampled BOOLEAN, -- Whether the strengths come from a resample.
    samples BIGINT, -- How many synthetic customers were drawn.
    resampling_error DOUBLE, -- The resample's largest error in means and covariances.
    resampling_stop VARCHAR, -- Why the resample grew no further: tolerance, stalled or max_samples.
    resampling_repair DOUBLE, -- The most that a latent correlation moved to make the matrix valid.
    vdl DOUBLE, -- The share of ordered pairs that have a value dependency.
    nvdl DOUBLE, -- The share of value dependencies that are negative.
    pdl DOUBLE, -- The share of ordered pairs that have a requires or conflicts rule.
    npdl DOUBLE, -- The share of those pairs that conflict.
    settings JSON NOT NULL, -- All settings, defaults and overrides included.
    input_hashes JSON, -- A hash of the content of each input table.
    versions JSON NOT NULL -- The versions of DARS and its libraries.
);

-- The requirements as each run saw them.
CREATE TABLE requirements (
    run_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL, -- The id of the requirement, as the requirements table spells it.
    name VARCHAR NOT NULL, -- The name of the requirement, or else its id.
    value DOUBLE NOT NULL, -- Its stated value, which is also its price.
    cost DOUBLE, -- Its stated cost.
    buyers BIGINT NOT NULL, -- How many customers have it.
    probability DOUBLE NOT NULL, -- The stated purchase probability, or else the share of customers who have it.
    expected_value DOUBLE NOT NULL, -- Probability times value.
    stated_probability DOUBLE, -- The probability in the requirements table, if it gives one.
    ordinal INTEGER NOT NULL -- The place of the row in its input, from 0.
);

-- The rules that each run was given.
CREATE TABLE rules (
    run_id INTEGER NOT NULL,
    rule VARCHAR NOT NULL, -- The kind of rule.
    requirement VARCHAR NOT NULL,
    others VARCHAR[] NOT NULL, -- The other requirements that it names.
    line INTEGER, -- The line in the file.
    ordinal INTEGER NOT NULL
);

-- The bundles that each run was given.
CREATE TABLE bundles (
    run_id INTEGER NOT NULL,
    requirements VARCHAR[] NOT NULL, -- The members.
    value DOUBLE NOT NULL, -- What they are worth together.
    ordinal INTEGER NOT NULL
);

-- One plan per tier and method. The values are null where there is no plan.
CREATE TABLE plans (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL, -- The name of the tier or sweep step.
    method VARCHAR NOT NULL, -- dars, sbk, pcbk, bk or increase_decrease.
    status VARCHAR NOT NULL, -- optimal (proven), feasible (time ran out), infeasible (proven) or unsolved.
    price_limit DOUBLE, -- The most that the selected values may sum to.
    budget_limit DOUBLE, -- The most that the selected costs may sum to.
    cost DOUBLE, -- The sum of the selected costs.
    accumulated_value DOUBLE, -- The sum of the selected values, which is also the price.
    expected_value DOUBLE, -- The sum of the selected expected values.
    overall_value DOUBLE, -- The expected value that is left after the penalties.
    value_loss DOUBLE, -- Expected value less overall value.
    objective DOUBLE, -- What the method maximises.
    gap DOUBLE, -- The relative distance to the proven bound.
    seconds DOUBLE NOT NULL, -- Wall time, model building included.
    reason VARCHAR, -- Why there is no plan.
    broken_rules VARCHAR[] NOT NULL, -- The rules that the plan breaks. Only bk breaks any.
    included VARCHAR[] NOT NULL, -- The requirements that the tier must hold.
    excluded VARCHAR[] NOT NULL, -- The requirements that the tier must not hold.
    weight DOUBLE NOT NULL, -- The weight of the tier in a nested objective.
    sweep_percent DOUBLE, -- The limit of a sweep step as a percentage. Null for a named tier.
    ordinal INTEGER NOT NULL -- The place of the plan in the order of tiers and methods, from 0.
);

-- Every requirement in every plan, selected or not.
CREATE TABLE plan_items (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    requirement VARCHAR NOT NULL,
    selected BOOLEAN NOT NULL, -- Whether the plan holds it.
    penalty DOUBLE NOT NULL, -- The share of its expected value that it loses in this plan, or would if it were added.
    penalty_cause VARCHAR, -- The requirement whose absence or presence sets the penalty.
    overall_value DOUBLE NOT NULL -- What it earns in this plan. 0 if it is left out.
);

-- How often each requirement is selected when the customers are drawn again with replacement.
CREATE TABLE stability (
    run_id INTEGER NOT NULL,
    tier VARCHAR NOT NULL,
    requirement VARCHAR NOT NULL,
    selected_share DOUBLE NOT NULL, -- The share of the replicates whose plan holds it.
    replicates INTEGER NOT NULL -- How many replicates gave a plan for the tier.
);

-- Plans made on a random half of the customers and scored on the other half.
CREATE TABLE backtests (
    run_id INTEGER NOT NULL,
    split INTEGER NOT NULL, -- The random split, from 1.
    tier VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    status VARCHAR NOT NULL, -- The status of the plan: optimal, feasible, infeasible or unsolved.
    fitted_value DOUBLE, -- The overall value on the half that the plan was made on.
    held_out_value DOUBLE -- The overall value on the other half.
);

-- What validation and planning had to say about the inputs.
CREATE TABLE findings (
    run_id INTEGER NOT NULL,
    severity VARCHAR NOT NULL, -- info, warning or error.
    check_name VARCHAR NOT NULL, -- The check that spoke.
    message VARCHAR NOT NULL, -- What it found, and the remedy.
    file VARCHAR, -- The file concerned.
    line BIGINT, -- The line concerned, or the first of them.
    count BIGINT -- How many rows or requirements are concerned.
);

-- The distinct dependency models. Internal.
CREATE TABLE store.models (
    model_id INTEGER NOT NULL,
    digest VARCHAR NOT NULL -- A hash of its content.
);

-- The rows of the view dependencies, once per model. Internal.
CREATE TABLE store.dependencies (
    model_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    depends_on VARCHAR NOT NULL, -- The requirement that its value depends on.
    strength DOUBLE NOT NULL, -- From -1 to 1. Positive if it gains from the other, negative if it suffers from it.
    source VARCHAR NOT NULL, -- mined, stated or essential.
    eells DOUBLE, -- P(requirement | depends_on) - P(requirement | not depends_on), in the resample if there is one.
    odds_ratio DOUBLE, -- The observed odds ratio. 0 or infinite if a cell is empty.
    ci_low DOUBLE, -- The lower end of its confidence interval. Null if a cell is empty.
    ci_high DOUBLE, -- The upper end of its confidence interval. Null if a cell is empty.
    p_value DOUBLE, -- Two-sided, before any correction.
    observed_eells DOUBLE, -- The Eells measure among the observed customers.
    with_both BIGINT, -- How many customers have both.
    with_requirement_only BIGINT, -- How many have the requirement but not the one that it depends on.
    with_depends_on_only BIGINT, -- How many have only the one that it depends on.
    with_neither BIGINT -- How many have neither.
);

-- The rows of the view influences, once per model. Internal.
CREATE TABLE store.influences (
    model_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    depends_on VARCHAR NOT NULL,
    positive DOUBLE NOT NULL, -- The strength of the strongest positive chain.
    negative DOUBLE NOT NULL -- The strength of the strongest negative chain.
);

-- How many customers have each unordered pair, and each requirement paired with itself. Internal.
CREATE TABLE store.pair_counts (
    model_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    depends_on VARCHAR NOT NULL,
    with_both BIGINT NOT NULL,
    resampled_with_both BIGINT -- How many synthetic customers have both.
);

-- In the warehouse, how results.duckdb looked when it was last published. Internal.
CREATE TABLE store.publication (
    fingerprint VARCHAR NOT NULL -- Its schema version, size and time of change.
);

-- The latest completed run of each group of kinds. Internal.
CREATE VIEW store.latest AS
SELECT
    max(run_id) FILTER (kind = 'full') AS full_run, -- The latest full run.
    max(run_id) FILTER (kind IN ('full', 'mining')) AS mining_run, -- The latest that mined.
    max(run_id) FILTER (kind IN ('full', 'selection')) AS planning_run, -- The latest that planned.
    max(run_id) FILTER (kind IN ('full', 'mining', 'selection')) AS input_run, -- The latest that did either.
    max(run_id) FILTER (kind = 'backtest') AS backtest_run -- The latest backtest.
FROM runs
WHERE status = 'completed';

-- The non-zero explicit dependencies of each run that mined.
CREATE VIEW dependencies AS
SELECT run_id, stored.* EXCLUDE (model_id)
FROM runs JOIN store.dependencies AS stored USING (model_id)
WHERE run_id = model_run_id;

-- The pairs that a chain of dependencies joins, for each run that mined.
CREATE VIEW influences AS
SELECT
    run_id, stored.* EXCLUDE (model_id),
    positive - negative AS influence -- The positive chain less the negative one.
FROM runs JOIN store.influences AS stored USING (model_id)
WHERE run_id = model_run_id;

-- The values of each sweep step and method, as percentages of the sum of all values.
CREATE VIEW sweep_values AS
SELECT
    run_id, tier, sweep_percent, method, status,
    accumulated_value / one_percent AS accumulated_percent, -- Accumulated value as a percentage of all value.
    expected_value / one_percent AS expected_percent, -- Expected value as a percentage of all value.
    overall_value / one_percent AS overall_percent, -- Overall value as a percentage of all value.
    value_loss / one_percent AS value_loss_percent -- The risk of value loss: expected less overall percentage.
FROM plans
JOIN (SELECT run_id, nullif(sum(value), 0) / 100 AS one_percent FROM requirements GROUP BY run_id) USING (run_id)
WHERE sweep_percent IS NOT NULL;

-- Each method less each other method, at each sweep step where both have a plan.
CREATE VIEW sweep_differences AS
SELECT
    run_id, tier, own.sweep_percent, method,
    baseline, -- The method that is subtracted.
    own.accumulated_percent - other.accumulated_percent AS accumulated_difference, -- In percentage points.
    own.expected_percent - other.expected_percent AS expected_difference, -- In percentage points.
    own.overall_percent - other.overall_percent AS overall_difference, -- In percentage points.
    distance -- The Euclidean distance between the two selections.
FROM (
    SELECT run_id, tier, own.method, other.method AS baseline, sqrt(count_if(own.selected <> other.selected)) AS distance
    FROM plan_items AS own JOIN plan_items AS other USING (run_id, tier, requirement)
    WHERE own.method <> other.method
    GROUP BY ALL
)
JOIN sweep_values AS own USING (run_id, tier, method)
JOIN (SELECT * RENAME (method AS baseline) FROM sweep_values) AS other USING (run_id, tier, baseline);

-- How often each method selects each requirement over a sweep.
CREATE VIEW sweep_frequencies AS
SELECT
    run_id, method, requirement,
    100 * count_if(selected) / steps AS selected_percent -- The percentage of all steps, with a plan or not.
FROM plan_items
JOIN (
    SELECT run_id, tier, method, count(*) OVER (PARTITION BY run_id, method) AS steps
    FROM plans WHERE sweep_percent IS NOT NULL
) USING (run_id, tier, method)
GROUP BY run_id, method, requirement, steps;

-- How much more often each method selects each requirement than each other method does.
CREATE VIEW sweep_frequency_differences AS
SELECT
    run_id, own.method, other.method AS baseline, requirement,
    own.selected_percent - other.selected_percent AS selected_difference -- In percentage points.
FROM sweep_frequencies AS own JOIN sweep_frequencies AS other USING (run_id, requirement)
WHERE own.method <> other.method;

-- The rows of requirements from the latest completed full, mining or selection run.
CREATE VIEW latest_requirements AS FROM requirements WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of rules from the latest completed full, mining or selection run.
CREATE VIEW latest_rules AS FROM rules WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of bundles from the latest completed full, mining or selection run.
CREATE VIEW latest_bundles AS FROM bundles WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of findings from the latest completed full, mining or selection run.
CREATE VIEW latest_findings AS FROM findings WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of dependencies from the latest completed full or mining run.
CREATE VIEW latest_dependencies AS FROM dependencies WHERE run_id = (SELECT mining_run FROM store.latest);

-- The rows of influences from the latest completed full or mining run.
CREATE VIEW latest_influences AS FROM influences WHERE run_id = (SELECT mining_run FROM store.latest);

-- The rows of plans from the latest completed full or selection run.
CREATE VIEW latest_plans AS FROM plans WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of plan_items from the latest completed full or selection run.
CREATE VIEW latest_plan_items AS FROM plan_items WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of sweep_values from the latest completed full or selection run.
CREATE VIEW latest_sweep_values AS FROM sweep_values WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of sweep_differences from the latest completed full or selection run.
CREATE VIEW latest_sweep_differences AS
FROM sweep_differences WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of sweep_frequencies from the latest completed full or selection run.
CREATE VIEW latest_sweep_frequencies AS
FROM sweep_frequencies WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of sweep_frequency_differences from the latest completed full or selection run.
CREATE VIEW latest_sweep_frequency_differences AS
FROM sweep_frequency_differences WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of stability from the latest completed full run.
CREATE VIEW latest_stability AS FROM stability WHERE run_id = (SELECT full_run FROM store.latest);

-- The rows of backtests from the latest completed backtest.
CREATE VIEW latest_backtests AS FROM backtests WHERE run_id = (SELECT backtest_run FROM store.latest);
