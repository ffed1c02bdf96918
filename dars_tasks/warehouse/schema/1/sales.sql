-- Customer data. These tables are never published.
CREATE SCHEMA sales;

CREATE TABLE sales.files (
    file_id INTEGER NOT NULL,
    arrival INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    size BIGINT NOT NULL,
    reader VARCHAR NOT NULL,
    reading VARCHAR NOT NULL,
    resume_after BIGINT,
    kept BOOLEAN NOT NULL,
    accepted BOOLEAN NOT NULL,
    corrected BOOLEAN NOT NULL,
    sound_customers BIGINT NOT NULL
);
COMMENT ON TABLE sales.files IS 'One row per distinct sales file.';
COMMENT ON COLUMN sales.files.arrival IS 'Rises with each file that is new or has grown.';
COMMENT ON COLUMN sales.files.name IS 'The name under which it was last seen.';
COMMENT ON COLUMN sales.files.sha256 IS 'Of the decompressed content.';
COMMENT ON COLUMN sales.files.reader IS 'The settings with which it was read, as JSON.';
COMMENT ON COLUMN sales.files.reading IS 'What was understood of it, as JSON.';
COMMENT ON COLUMN sales.files.resume_after IS 'Its last line, if a longer version can be read from there on.';
COMMENT ON COLUMN sales.files.kept IS 'Whether sales.contents holds it.';
COMMENT ON COLUMN sales.files.accepted IS 'Whether it was ever among sales that passed validation.';
COMMENT ON COLUMN sales.files.corrected IS 'Whether the file that took its name starts with mostly the same lines.';
COMMENT ON COLUMN sales.files.sound_customers IS 'How many of its first customer texts have passed validation.';

CREATE TABLE sales.texts (
    file_id INTEGER NOT NULL,
    field VARCHAR NOT NULL,
    code UINTEGER NOT NULL,
    text VARCHAR NOT NULL
);
COMMENT ON TABLE sales.texts IS 'The texts of each file and field, numbered from 0. A blank cell is the empty text.';

CREATE TABLE sales.records (
    file_id INTEGER NOT NULL,
    line UINTEGER NOT NULL,
    starts_row BOOLEAN NOT NULL,
    line_id VARCHAR,
    customer UINTEGER NOT NULL,
    requirement UINTEGER NOT NULL,
    quantity UINTEGER NOT NULL,
    date UINTEGER NOT NULL,
    flaw UINTEGER NOT NULL
);
COMMENT ON TABLE sales.records IS 'Every purchase that was read, accepted or not, as codes of sales.texts.';
COMMENT ON COLUMN sales.records.starts_row IS 'False for the further purchases of a row of list or wide sales.';
COMMENT ON COLUMN sales.records.line_id IS 'The order and the line_id, joined by the character 31.';

CREATE TABLE sales.contents (
    file_id INTEGER NOT NULL,
    start BIGINT NOT NULL,
    deflated BLOB NOT NULL
);
COMMENT ON TABLE sales.contents IS 'Appended files in zlib blocks, to be read again when the settings are corrected.';

CREATE TABLE sales.set_aside (
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL,
    reason VARCHAR NOT NULL
);
COMMENT ON TABLE sales.set_aside IS 'The rows that the latest validation did not accept.';
