"""results.duckdb: the result tables without the sales, built beside their place and swapped in.

DuckDB lets in one writer and no reader beside it. Since the published file is replaced and never opened for writing,
a forgotten SQL window cannot stop a run.
"""

import os
import shutil
import threading
import uuid
from contextlib import suppress
from pathlib import Path

import duckdb

from ..domain.findings import DarsError, InputError
from .connection import Connection, connect, literal, log_of, transaction
from .inventory import result_tables
from .migrations import current_version, migrate
from .permissions import copy_permissions
from .results import RESULTS, attached

_WORTH_A_THREAD = 16_000_000  # bytes


class Staging:
    """The file that becomes the next results. Copying the last and adding the new runs is far quicker than rewriting a
    year of them, and a large copy is made while the run works.
    """

    def __init__(self, db: Connection, out: Path) -> None:
        for stale in out.glob(".staged*"):
            stale.unlink(missing_ok=True)
        self.file, self._published = out / f".staged-{uuid.uuid4().hex[:12]}.duckdb", out / RESULTS
        self._copied: str | None = None  # the fingerprint of its original
        self._ahead = threading.Thread(target=self._copy_if_possible, daemon=True)
        if _is_as_published(db, self._published) and self._published.stat().st_size > _WORTH_A_THREAD:
            self._ahead.start()

    def prepare(self, db: Connection) -> None:
        if self._ahead.ident:
            self._ahead.join()
        if self._copied is None and _is_as_published(db, self._published):
            self._copy()
        # Asked again, as a client may have written to it meanwhile.
        if not (_is_as_published(db, self._published) and self._copied == _fingerprint(self._published)):
            self.discard()
            with connect(self.file) as fresh:
                migrate(fresh, self.file, private=False)
            if self._published.exists():
                self.file.chmod(0o600)  # the published file may have been made private

    def discard(self) -> None:
        self._copied = None
        self.file.unlink(missing_ok=True)
        log_of(self.file).unlink(missing_ok=True)

    def _copy_if_possible(self) -> None:
        with suppress(OSError):  # publishing tries again, and then reports it
            self._copy()

    def _copy(self) -> None:
        original = _fingerprint(self._published)
        self.file.touch(0o600)  # the published file may have been made private
        shutil.copyfile(self._published, self.file)
        _flush(self.file)
        self._copied = original


def publish(db: Connection, out: Path, staging: Staging | None = None) -> None:
    """If this raises, the published file is as it was."""
    staging = staging or Staging(db, out)
    published, staged = out / RESULTS, staging.file
    try:
        staging.prepare(db)
        db.execute(f"ATTACH {literal(staged)} AS staged")
        try:
            _copy_newer_runs(db, "warehouse", "staged")
            db.execute("CHECKPOINT staged")
        finally:
            with suppress(duckdb.Error):
                db.execute("DETACH staged")
        _flush(staged)
        copy_permissions(published, staged)
        with transaction(db):
            forget_publication(db)
            db.execute("INSERT INTO store.publication VALUES (?)", [_fingerprint(staged)])
        log_of(published).unlink(missing_ok=True)  # a client's log of the old file would bar readers from the new one
        staged.replace(published)
    finally:
        staging.discard()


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


def _flush(file: Path) -> None:
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())
