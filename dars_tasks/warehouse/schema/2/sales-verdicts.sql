CREATE TABLE sales.verdicts (
    key UBIGINT NOT NULL,
    fails BOOLEAN NOT NULL
);
COMMENT ON TABLE sales.verdicts IS 'What the latest validation said of each value, by a hash of the value and the check.';
