"""Schema versions.

The scripts `schema/N/results*.sql` take the result tables, which both files hold, from version N - 1 to N, in order of
name. Then `schema/N/sales*.sql` do the same for the warehouse's private tables. A released script never changes.
"""

from pathlib import Path

from ..domain.findings import bad_input
from .comments import apply_comments
from .connection import Connection, transaction

SCHEMA = Path(__file__).parent / "schema"


def current_version(scripts: Path = SCHEMA) -> int:
    return max(int(folder.name) for folder in scripts.iterdir() if folder.name.isdigit())


def stored_version(db: Connection, file: Path, scripts: Path = SCHEMA) -> int:
    """The file's version, 0 if it is empty. Refuses a file that a newer DARS wrote."""
    if not db.sql("FROM duckdb_tables() WHERE table_name = 'schema_version' AND schema_name = 'main'").fetchall():
        return 0
    version = int(db.sql("SELECT max(version) FROM schema_version").fetchall()[0][0])
    if version > current_version(scripts):
        message = (
            f"Written by a newer DARS (schema version {version}; this one knows {current_version(scripts)}). "
            "It was left as it is. Upgrade DARS, or choose another folder with --out."
        )
        raise bad_input("schema_version", message, str(file))
    return version


def migrate(db: Connection, file: Path, *, private: bool, scripts: Path = SCHEMA) -> None:
    """Bring a file up to date, all at once or not at all. `private` adds the tables that hold customer data."""
    steps = range(stored_version(db, file, scripts) + 1, current_version(scripts) + 1)
    if not steps:
        return
    with transaction(db):
        db.execute("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL)")
        db.execute("COMMENT ON TABLE schema_version IS 'The version of the layout of this file.'")
        db.execute("COMMENT ON COLUMN schema_version.version IS 'Raised by each release that changes the layout.'")
        for step in steps:
            for part in ("results", "sales") if private else ("results",):
                for script in _read(scripts, step, part):
                    db.execute(script)
        described = (script for step in range(1, steps.stop) for script in _read(scripts, step, "results"))
        apply_comments(db, "\n".join(described))
        db.execute("DELETE FROM schema_version")
        db.execute("INSERT INTO schema_version VALUES (?)", [steps[-1]])


def _read(scripts: Path, version: int, part: str) -> list[str]:
    return [file.read_text(encoding="utf-8") for file in sorted((scripts / str(version)).glob(f"{part}*.sql"))]
