ALTER TABLE sales.records ADD COLUMN until UINTEGER;
ALTER TABLE sales.records ADD COLUMN segment UINTEGER;
ALTER TABLE sales.records ADD COLUMN second INTEGER;
COMMENT ON COLUMN sales.records.until IS 'Null where the file was read without this column.';
COMMENT ON COLUMN sales.records.segment IS 'Null where the file was read without this column.';
COMMENT ON COLUMN sales.records.second IS 'The time of its date, from midnight in UTC. Read only if the latest line decides.';
