ALTER TABLE sales.records ADD COLUMN "order" UINTEGER;
COMMENT ON COLUMN sales.records."order" IS 'Null where the file was read without this column.';
