ALTER TABLE plans ADD COLUMN list_price DOUBLE; -- What the tier sells for, by the settings or else the pricing page. Null if neither says.
ALTER TABLE today ADD COLUMN list_price DOUBLE; -- What the pricing page asks for the tier. Null if it names no amount.
ALTER TABLE today ADD COLUMN price_cell VARCHAR; -- Its cell in the page's row of prices, as written.
ALTER TABLE today ADD COLUMN add_ons VARCHAR[]; -- The requirements that it does not hold but can buy.
ALTER TABLE today ADD COLUMN add_on_prices DOUBLE[]; -- The price of each of those add-ons, or null where the page states none.

-- The rows of amounts or words on each run's pricing page, with a row here for each tier's cell.
CREATE TABLE usage_limits (
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL, -- What the page calls the row.
    tier VARCHAR NOT NULL,
    cell VARCHAR NOT NULL, -- The tier's cell as written, such as 10 GB.
    requirement VARCHAR, -- The requirement that the row names. Null if it is none.
    ordinal INTEGER NOT NULL -- The place of the row among the page's usage limits, from 0.
);

-- The rows of usage_limits from the latest completed full, mining or selection run.
CREATE VIEW latest_usage_limits AS FROM usage_limits WHERE run_id = (SELECT input_run FROM store.latest);
