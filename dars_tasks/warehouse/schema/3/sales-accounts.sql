-- The billing export, stored as the sales are. These tables are never published.
CREATE SCHEMA accounts;

CREATE TABLE accounts.files AS FROM sales.files LIMIT 0;
CREATE TABLE accounts.texts AS FROM sales.texts LIMIT 0;
CREATE TABLE accounts.records AS FROM sales.records LIMIT 0;
CREATE TABLE accounts.contents AS FROM sales.contents LIMIT 0;
CREATE TABLE accounts.set_aside AS FROM sales.set_aside LIMIT 0;

ALTER TABLE accounts.records ADD COLUMN pays UINTEGER;
ALTER TABLE accounts.records ADD COLUMN "interval" UINTEGER;
ALTER TABLE accounts.records ADD COLUMN interval_count UINTEGER;
ALTER TABLE accounts.records ADD COLUMN currency UINTEGER;
ALTER TABLE accounts.records ADD COLUMN add_ons UINTEGER;

COMMENT ON TABLE accounts.files IS 'One row per distinct file of accounts, with the columns of sales.files.';
COMMENT ON TABLE accounts.texts IS 'The texts of each file and field, numbered from 0. A blank cell is the empty text.';
COMMENT ON TABLE accounts.records IS 'Every row that was read, accepted or not, as codes of accounts.texts.';
COMMENT ON COLUMN accounts.records.requirement IS 'The cell of the column tier, which names a tier or an add-on.';
COMMENT ON TABLE accounts.contents IS 'Appended files in zlib blocks, to be read again when the settings are corrected.';
COMMENT ON TABLE accounts.set_aside IS 'The rows that the latest validation did not accept.';
