"""Which tables hold the results of runs, found from the file itself so that a new table needs no mention here."""

from typing import Literal

from .connection import Connection

_COLUMNS = """
SELECT schema_name || '.' || table_name, list(column_name)
FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (database_name, table_oid)
WHERE database_name = ? AND schema_name IN ('main', 'store')
GROUP BY ALL ORDER BY 1
"""

RUNS = "main.runs"


def result_tables(db: Connection, database: str = "warehouse") -> dict[str, Literal["run_id", "model_id"]]:
    """Each table that is published and pruned, with the column that says whose its rows are."""
    return {
        name: "run_id" if "run_id" in columns else "model_id"
        for name, columns in db.execute(_COLUMNS, [database]).fetchall()
        if "run_id" in columns or "model_id" in columns
    }
