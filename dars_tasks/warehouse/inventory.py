"""Finding the tables that hold the results of runs in the file itself, so that a new one needs no mention here."""

from typing import Literal

from .connection import Connection

_COLUMNS_BY_TABLE = """
SELECT schema_name || '.' || table_name, list(column_name)
FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (database_name, table_oid)
WHERE database_name = ? AND schema_name IN ('main', 'store')
GROUP BY ALL ORDER BY 1
"""

RUNS = "main.runs"


def result_tables(db: Connection, database: str = "warehouse") -> dict[str, Literal["run_id", "model_id"]]:
    """Return each table that is published and pruned, with the column that ties its rows to a run or a model."""
    key_by_table: dict[str, Literal["run_id", "model_id"]] = {}
    for table, columns in db.execute(_COLUMNS_BY_TABLE, [database]).fetchall():
        if "run_id" in columns:
            key_by_table[table] = "run_id"
        elif "model_id" in columns:
            key_by_table[table] = "model_id"
    return key_by_table
