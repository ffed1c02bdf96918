"""Creating a database file's tables, and migrating them from one schema version to the next.

The scripts `schema/N/results*.sql` take the result tables, which both files hold, from version N - 1 to N, in order of
name. Then `schema/N/sales*.sql` do the same for the warehouse's private tables. A released script never changes.
"""

from pathlib import Path

from ..domain.findings import bad_input
from .comments import apply_comments
from .connection import Connection, fetch_value, transaction

SCHEMA = Path(__file__).parent / "schema"


def current_version(scripts: Path = SCHEMA) -> int:
    """Return the schema version that this DARS writes."""
    return max(int(folder.name) for folder in scripts.iterdir() if folder.name.isdigit())


def stored_version(db: Connection, file: Path, scripts: Path = SCHEMA) -> int:
    """Return a file's schema version, which is 0 if it is empty. Refuse a file that a newer DARS wrote."""
    if not db.sql("FROM duckdb_tables() WHERE table_name = 'schema_version' AND schema_name = 'main'").fetchall():
        return 0
    version = int(fetch_value(db, "SELECT max(version) FROM schema_version"))
    if version > current_version(scripts):
        message = (
            f"Written by a newer DARS (schema version {version}; this one knows {current_version(scripts)}). "
            "It was left as it is. Upgrade DARS, or choose another folder with --out."
        )
        raise bad_input("schema_version", message, str(file))
    return version


def migrate(db: Connection, file: Path, *, private: bool, with_comments: bool = True, scripts: Path = SCHEMA) -> None:
    """Bring a file up to date, all at once or not at all. `private` adds the tables that hold customer data.

    The comments on tables and columns take most of the time, and serve only a database that users can open.
    """
    old_version = stored_version(db, file, scripts)
    new_version = current_version(scripts)
    if old_version == new_version:
        return
    parts = ["results"]
    if private:
        parts.append("sales")
    with transaction(db):
        db.execute("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL)")
        db.execute("COMMENT ON TABLE schema_version IS 'The version of the layout of this file.'")
        db.execute("COMMENT ON COLUMN schema_version.version IS 'Raised by each release that changes the layout.'")
        for script in _read_scripts(scripts, range(old_version + 1, new_version + 1), parts):
            db.execute(script)
        if with_comments:
            apply_comments(db, "\n".join(_read_scripts(scripts, range(1, new_version + 1), ["results"])))
        db.execute("DELETE FROM schema_version")
        db.execute("INSERT INTO schema_version VALUES (?)", [new_version])


def _read_scripts(scripts: Path, versions: range, parts: list[str]) -> list[str]:
    """Return the texts of these versions' scripts, in the order in which they run."""
    files = []
    for version in versions:
        for part in parts:
            files += sorted((scripts / str(version)).glob(f"{part}*.sql"))
    return [file.read_text(encoding="utf-8") for file in files]
