"""results.duckdb: the result tables without the sales, built beside their place and swapped in.

DuckDB lets in one writer and no reader beside it. Since the published file is replaced and never opened for writing,
a forgotten SQL window cannot stop a run.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from ..domain.findings import DarsError, InputError
from .connection import Connection, connect, literal, log_of, transaction
from .layout import result_tables
from .migrations import current_version, migrate
from .results import RESULTS, attached


def publish(db: Connection, out: Path) -> None:
    """If this raises, the published file is as it was."""
    published, staged = out / RESULTS, out / ".staged.duckdb"
    _remove(staged)
    try:
        # Copying the last file and adding the new runs is far quicker than rewriting a year of them.
        if _is_as_published(db, published):
            staged.touch(0o600)  # the published file may have been made private
            shutil.copyfile(published, staged)
        if not _is_as_published(db, published):  # asked again, as a client may have written to it meanwhile
            _remove(staged)
            with connect(staged) as fresh:
                migrate(fresh, staged, private=False)
        db.execute(f"ATTACH {literal(staged)} AS staged")
        try:
            _copy_newer_runs(db, "warehouse", "staged")
            db.execute("CHECKPOINT staged")
        finally:
            with suppress(duckdb.Error):
                db.execute("DETACH staged")
        with staged.open("rb+") as file:
            os.fsync(file.fileno())
        if published.exists():
            shutil.copymode(published, staged)
        with transaction(db):
            forget_publication(db)
            db.execute("INSERT INTO store.publication VALUES (?)", [_fingerprint(staged)])
        log_of(published).unlink(missing_ok=True)  # a client's log of the old file would bar readers from the new one
        staged.replace(published)
    finally:
        _remove(staged)


def forget_publication(db: Connection) -> None:
    """Make the next publication start from nothing."""
    db.execute("DELETE FROM store.publication")


def adopt_published_runs(db: Connection, out: Path) -> None:
    """Take in runs that only the published file has, so that a deleted or restored warehouse loses no history."""
    published = out / RESULTS
    if not published.exists() or _is_as_published(db, published):
        return
    try:
        with attached(db, published, "published"):
            _copy_newer_runs(db, "published", "warehouse")
    except InputError:  # from a newer DARS
        raise
    except DarsError:  # unreadable, so there is nothing to take in, and publishing replaces it
        return


def _copy_newer_runs(db: Connection, source: str, target: str) -> None:
    """A published run never changes, and a model's id is that of the first run to find it."""
    last = db.sql(f"SELECT coalesce(max(run_id), 0) FROM {target}.runs").fetchall()[0][0]
    there = result_tables(db, target)
    with transaction(db):
        for name, key in result_tables(db, source).items():
            if name in there:  # a client may have added tables of its own
                db.execute(f"INSERT INTO {target}.{name} BY NAME FROM {source}.{name} WHERE {key} > {last:d}")


def _is_as_published(db: Connection, file: Path) -> bool:
    return file.exists() and db.sql("FROM store.publication").fetchall() == [(_fingerprint(file),)]


def _fingerprint(file: Path) -> str:
    status = file.stat()
    return f"{current_version()} {status.st_size} {status.st_mtime_ns}"


def _remove(file: Path) -> None:
    file.unlink(missing_ok=True)
    log_of(file).unlink(missing_ok=True)
