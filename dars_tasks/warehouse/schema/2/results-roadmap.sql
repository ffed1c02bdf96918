ALTER TABLE plans ADD COLUMN release_number INTEGER; -- For a release, its place in the roadmap, from 1. Null for a tier.

ALTER TABLE requirements ADD COLUMN shipped BOOLEAN; -- Whether it is already in the product. Null without releases.

-- What each requirement takes of each resource that a capacity names. Amounts of 0 are listed too.
CREATE TABLE demands (
    run_id INTEGER NOT NULL,
    requirement VARCHAR NOT NULL,
    resource VARCHAR NOT NULL, -- A column of the requirements that a capacity names. In other tables, budget stands for cost.
    amount DOUBLE NOT NULL -- How much of it the requirement takes.
);

-- The release in which each requirement ships, for each method that found a roadmap.
CREATE TABLE roadmap (
    run_id INTEGER NOT NULL,
    method VARCHAR NOT NULL,
    requirement VARCHAR NOT NULL,
    release VARCHAR, -- The name of the release. Null for a requirement that is in none, or has already shipped.
    release_number INTEGER, -- The place of the release in the roadmap, from 1.
    shipped BOOLEAN NOT NULL -- Whether it was in the product before the first release.
);

-- How much each release takes of each resource.
CREATE TABLE loads (
    run_id INTEGER NOT NULL,
    method VARCHAR NOT NULL,
    release VARCHAR NOT NULL, -- The name of the release.
    release_number INTEGER NOT NULL, -- The place of the release in the roadmap, from 1.
    resource VARCHAR NOT NULL,
    load DOUBLE, -- The sum over the requirements that the release adds. Null if there is no roadmap.
    capacity DOUBLE, -- The most that the load may be. Null if this release does not limit the resource.
    utilisation DOUBLE -- Load divided by capacity. Null if there is no capacity, or one of 0.
);

-- What a little more of one resource in every release would gain, found by solving the roadmap again.
CREATE TABLE bottlenecks (
    run_id INTEGER NOT NULL,
    resource VARCHAR NOT NULL,
    extra DOUBLE NOT NULL, -- How much was added, over all releases.
    extra_share DOUBLE, -- That as a share of the capacity. Null if the capacity is 0.
    gain DOUBLE NOT NULL, -- The rise of the weighted objective of the main method.
    gain_share DOUBLE, -- That as a share of the objective. Null if the objective is 0.
    status VARCHAR NOT NULL, -- optimal if both roadmaps are proven; feasible if time ran out for either.
    bottleneck BOOLEAN NOT NULL, -- Whether it gains something, and no other resource gains more.
    sooner VARCHAR[] NOT NULL -- The requirements that would ship sooner, or at all.
);

-- The rows of demands from the latest completed full, mining or selection run.
CREATE VIEW latest_demands AS FROM demands WHERE run_id = (SELECT input_run FROM store.latest);

-- The rows of roadmap from the latest completed full or selection run.
CREATE VIEW latest_roadmap AS FROM roadmap WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of loads from the latest completed full or selection run.
CREATE VIEW latest_loads AS FROM loads WHERE run_id = (SELECT planning_run FROM store.latest);

-- The rows of bottlenecks from the latest completed full or selection run.
CREATE VIEW latest_bottlenecks AS FROM bottlenecks WHERE run_id = (SELECT planning_run FROM store.latest);
