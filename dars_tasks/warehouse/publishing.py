"""Publishing results.duckdb: the result tables without the sales, built beside their place and swapped in.

DuckDB lets in one writer and no reader beside it. Since the published file is replaced and never opened for writing,
a forgotten SQL window cannot stop a run.

The table `store.publication` holds the fingerprint of the file that was last published. While the file still has it,
the next one is a copy of it with the new runs added, which is far quicker than rewriting a year of them.
"""

import os
import shutil
import threading
import uuid
from contextlib import suppress
from pathlib import Path

import duckdb

from ..domain.findings import DarsError, InputError
from .connection import Connection, connect, fetch_value, sql_string, transaction, write_ahead_log
from .inventory import result_tables
from .migrations import current_version, migrate
from .permissions import copy_permissions
from .results import RESULTS, attach_results

# A smaller file is copied in a few hundredths of a second. A year of large models, 200 MB, takes about half a second.
_LEAST_BYTES_TO_COPY_AHEAD = 16_000_000


class StagedResults:
    """The hidden file that becomes the next results.duckdb.

    Call `copy_ahead` at the start of a run, if there is one, and hand the object to `publish` at its end.
    """

    def __init__(self, out: Path) -> None:
        for leftover in out.glob(".staged*"):  # of a run that was killed
            leftover.unlink(missing_ok=True)
        self.file = out / f".staged-{uuid.uuid4().hex[:12]}.duckdb"
        self._published = out / RESULTS
        self._copying: threading.Thread | None = None
        self._copied_fingerprint: str | None = None  # of the published file, if this is a whole copy of it

    def copy_ahead(self, db: Connection) -> None:
        """Start to copy a large published file in the background, so that the run need not wait for the disk later."""
        if _is_as_published(db, self._published) and self._published.stat().st_size > _LEAST_BYTES_TO_COPY_AHEAD:
            self._copying = threading.Thread(target=self._try_to_copy, daemon=True)
            self._copying.start()

    def prepare(self, db: Connection) -> None:
        """Make the file ready for the new runs: a copy of the published file if that is untouched, or else empty."""
        if self._copying:
            self._copying.join()
        if self._copied_fingerprint is None and _is_as_published(db, self._published):
            self._copy()
        if not self._is_faithful_copy(db):
            self._create_empty()

    def discard(self) -> None:
        """Delete the file, if it has not been swapped in."""
        self._copied_fingerprint = None
        self.file.unlink(missing_ok=True)
        write_ahead_log(self.file).unlink(missing_ok=True)

    def _try_to_copy(self) -> None:
        with suppress(OSError):  # `prepare` tries again, and then reports it
            self._copy()

    def _copy(self) -> None:
        fingerprint = _fingerprint(self._published)
        self.file.touch(0o600)  # the published file may have been made private
        shutil.copyfile(self._published, self.file)
        _flush_to_disk(self.file)
        self._copied_fingerprint = fingerprint

    def _is_faithful_copy(self, db: Connection) -> bool:
        """Say whether this is a copy of what DARS published. A client may have written to that file meanwhile."""
        return _is_as_published(db, self._published) and self._copied_fingerprint == _fingerprint(self._published)

    def _create_empty(self) -> None:
        self.discard()
        with connect(self.file) as empty:
            migrate(empty, self.file, private=False)
        if self._published.exists():
            self.file.chmod(0o600)  # the published file may have been made private


def publish(db: Connection, out: Path, staged: StagedResults | None = None) -> None:
    """Replace results.duckdb with a file that has all the warehouse's runs. If this raises, it is as it was."""
    staged = staged or StagedResults(out)
    published = out / RESULTS
    try:
        staged.prepare(db)
        _add_new_runs(db, staged.file)
        copy_permissions(published, staged.file)
        with transaction(db):
            forget_publication(db)
            db.execute("INSERT INTO store.publication VALUES (?)", [_fingerprint(staged.file)])
        # A client's log of the old file would bar readers from the new one.
        write_ahead_log(published).unlink(missing_ok=True)
        staged.file.replace(published)
    finally:
        staged.discard()


def forget_publication(db: Connection) -> None:
    """Make the next publication start from an empty file, as it must once a published row has changed."""
    db.execute("DELETE FROM store.publication")


def adopt_published_runs(db: Connection, out: Path) -> None:
    """Take in runs that only the published file has, so that a deleted or restored warehouse loses no history."""
    published = out / RESULTS
    if not published.exists() or _is_as_published(db, published):
        return
    try:
        with attach_results(db, published, "published"):
            _copy_newer_runs(db, "published", "warehouse")
    except InputError:  # from a newer DARS
        raise
    except DarsError:  # unreadable, so there is nothing to take in, and publishing replaces it
        return


def _add_new_runs(db: Connection, file: Path) -> None:
    """Write the runs that a results file lacks into it, all the way to the disk."""
    db.execute(f"ATTACH {sql_string(file)} AS staged")
    try:
        _copy_newer_runs(db, "warehouse", "staged")
        db.execute("CHECKPOINT staged")
    finally:
        with suppress(duckdb.Error):
            db.execute("DETACH staged")
    _flush_to_disk(file)


def _copy_newer_runs(db: Connection, source: str, target: str) -> None:
    """Copy the runs and models that come after the target's last run from one attached database to another.

    That is all that the target lacks, since a published run never changes, and a model's id is that of the first run
    to find it.
    """
    last_run = fetch_value(db, f"SELECT coalesce(max(run_id), 0) FROM {target}.runs")
    target_tables = result_tables(db, target)
    with transaction(db):
        for table, key in result_tables(db, source).items():
            if table in target_tables:  # a client may have added tables of its own
                db.execute(f"INSERT INTO {target}.{table} BY NAME FROM {source}.{table} WHERE {key} > {last_run:d}")


def _is_as_published(db: Connection, file: Path) -> bool:
    """Say whether this is the file that the warehouse last published, and nobody has changed it."""
    return file.exists() and db.sql("FROM store.publication").fetchall() == [(_fingerprint(file),)]


def _fingerprint(file: Path) -> str:
    """Identify a file without reading it. The schema version is part of it, so an upgrade publishes afresh."""
    status = file.stat()
    return f"{current_version()} {status.st_size} {status.st_mtime_ns}"


def _flush_to_disk(file: Path) -> None:
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())
