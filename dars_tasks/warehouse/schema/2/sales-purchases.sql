CREATE TABLE sales.purchases (
    mining_run INTEGER NOT NULL,
    arrays BLOB NOT NULL,
    fingerprint VARCHAR NOT NULL,
    doubts VARCHAR NOT NULL
);
COMMENT ON TABLE sales.purchases IS 'Who had what in the latest run that mined, without ids, as a NumPy .npz file. With a hash of all that the model follows from, and the findings of mining as JSON.';
