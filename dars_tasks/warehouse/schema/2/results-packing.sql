-- A large model takes one narrow row per pair, which packing.py writes. The views give back the same values to the last
-- bit, so they use + - * / alone, which every machine rounds alike. They hold no join, so that a filter on the run
-- reaches the scan.

-- What the models say of each unordered pair, and of each requirement paired with itself. Internal.
CREATE TABLE store.pairs (
    model_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    depends_on VARCHAR NOT NULL,
    with_both BIGINT, -- How many customers have both. Null if none does, in the resample either.
    resampled_with_both BIGINT,
    positive VARCHAR, -- The strongest positive chain, or null for 0. As text, since only text gets a dictionary.
    negative VARCHAR, -- The strongest negative chain, likewise.
    reverse_positive VARCHAR, -- The strongest positive chain in the other direction.
    reverse_negative VARCHAR, -- The strongest negative chain in the other direction.
    p_value DOUBLE, -- This and what follows are set if the row stands for a mined dependency in each direction.
    ci_low DOUBLE,
    ci_high_offset SMALLINT, -- From the square of the odds ratio over ci_low to ci_high, in parts of 2^54.
    buyers BIGINT, -- How many customers have the requirement.
    reverse_buyers BIGINT, -- How many have the other.
    customers BIGINT,
    eells DOUBLE, -- The strength, unless it is the observed Eells measure.
    reverse_eells DOUBLE -- The strength in the other direction, likewise.
);

-- The dependencies that no row of store.pairs stands for. Internal.
ALTER TABLE store.dependencies RENAME TO whole_dependencies;

-- The influences of the models that are not in store.pairs. Internal.
ALTER TABLE store.influences RENAME TO whole_influences;

-- The pair counts of the models that are not in store.pairs. Internal.
ALTER TABLE store.pair_counts RENAME TO whole_pair_counts;

-- The rows of the view dependencies, once per model. Internal.
CREATE VIEW store.dependencies AS
FROM store.whole_dependencies
UNION ALL BY NAME
SELECT
    model_id, requirement, depends_on, coalesce(eells, observed) AS strength, 'mined' AS source,
    coalesce(eells, observed) AS eells, odds AS odds_ratio, ci_low,
    estimate + estimate * ci_high_offset / 18014398509481984 AS ci_high, p_value, observed AS observed_eells,
    with_both, buyers - with_both AS with_requirement_only, reverse_buyers - with_both AS with_depends_on_only,
    customers - buyers - reverse_buyers + with_both AS with_neither
FROM (
    SELECT
        *, with_both::DOUBLE AS a, buyers - a AS b, reverse_buyers - a AS c, customers - a - b - c AS d,
        (a * d) / (b * c) AS odds, odds * odds / ci_low AS estimate,
        (a * customers - (a + b) * (a + c)) / ((a + c) * (b + d)) AS observed
    FROM (
        FROM store.pairs
        UNION ALL
        SELECT * REPLACE (
            depends_on AS requirement, requirement AS depends_on, reverse_eells AS eells,
            reverse_buyers AS buyers, buyers AS reverse_buyers
        ) FROM store.pairs
    )
    WHERE p_value IS NOT NULL
);

-- The rows of the view influences, once per model. Internal.
CREATE VIEW store.influences AS
FROM store.whole_influences
UNION ALL
SELECT
    model_id, requirement, depends_on,
    coalesce(try_cast(up AS DOUBLE), 0) AS positive, coalesce(try_cast(down AS DOUBLE), 0) AS negative
FROM (
    SELECT model_id, requirement, depends_on, positive AS up, negative AS down FROM store.pairs
    UNION ALL
    SELECT model_id, depends_on, requirement, reverse_positive, reverse_negative FROM store.pairs
)
WHERE coalesce(up, down) IS NOT NULL;

-- How many customers have each unordered pair, and each requirement paired with itself. Internal.
CREATE VIEW store.pair_counts AS
FROM store.whole_pair_counts
UNION ALL
SELECT model_id, requirement, depends_on, with_both, resampled_with_both FROM store.pairs WHERE with_both IS NOT NULL;

-- The rows of dependencies from the latest completed full or mining run, in the order of the requirements.
CREATE OR REPLACE VIEW latest_dependencies AS
FROM (
    SELECT run_id, stored.* EXCLUDE (model_id)
    FROM store.dependencies AS stored
    JOIN (SELECT run_id, model_id FROM runs JOIN store.latest ON run_id = mining_run) USING (model_id)
) AS stored
LEFT JOIN requirements AS own USING (run_id, requirement)
LEFT JOIN requirements AS other ON other.run_id = stored.run_id AND other.requirement = depends_on
SELECT stored.*
ORDER BY own.ordinal, other.ordinal;

-- The rows of influences from the latest completed full or mining run, in the order of the requirements.
CREATE OR REPLACE VIEW latest_influences AS
FROM (
    SELECT run_id, stored.* EXCLUDE (model_id), positive - negative AS influence
    FROM store.influences AS stored
    JOIN (SELECT run_id, model_id FROM runs JOIN store.latest ON run_id = mining_run) USING (model_id)
) AS stored
LEFT JOIN requirements AS own USING (run_id, requirement)
LEFT JOIN requirements AS other ON other.run_id = stored.run_id AND other.requirement = depends_on
SELECT stored.*
ORDER BY own.ordinal, other.ordinal;
