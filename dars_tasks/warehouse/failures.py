"""Storing failed runs, including those that ended without being able to store themselves."""

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import duckdb

from ..analysis import result_rows
from ..domain.findings import DarsError, Finding
from ..domain.versions import version
from .attempts import Attempt
from .connection import Connection, append, fetch_value, transaction
from .inventory import RUNS, result_tables
from .opening import open_warehouse
from .publishing import forget_publication, publish

_RECORDED_PACKAGES = ("dars", "duckdb", "great_expectations", "highsbox", "mip", "numpy", "polars", "prefect", "scipy")


def insert_failed_run(db: Connection, attempt: Attempt, error: str) -> int:
    """Add a row to `runs` with the status `failed`, which is how every run starts, and return its id."""
    run_id: int = fetch_value(db, "SELECT coalesce(max(run_id), 0) + 1 FROM runs")
    db.execute(
        "INSERT INTO runs (run_id, kind, status, started_at, settings, versions, flow_run_id, stage, error)"
        " VALUES (?, ?, 'failed', ?, ?, ?, ?, ?, ?)",
        [
            run_id,
            attempt.kind,
            attempt.started_at,
            attempt.settings,
            _versions_as_json(),
            attempt.flow_run_id,
            attempt.stage,
            error,
        ],
    )
    return run_id


def store_failure(db: Connection, run_id: int, attempt: Attempt, findings: Sequence[Finding] = ()) -> None:
    """Make a run's record say that it failed as its attempt tells, and delete any results that it has stored.

    Without `findings`, the attempt's error becomes the run's one finding.
    """
    if not findings:
        findings = [Finding("error", attempt.stage, attempt.error or "")]
    with transaction(db):
        for table, key in result_tables(db).items():  # there are rows if it was publishing that failed
            if table != RUNS:
                db.execute(f"DELETE FROM {table} WHERE {key} = ?", [run_id])
        append(db, "findings", result_rows.findings(findings), run_id=run_id)
        db.execute(
            "UPDATE runs SET status = 'failed', stage = ?, error = ?, finished_at = ?, model_run_id = NULL,"
            " model_id = NULL WHERE run_id = ?",
            [attempt.stage, attempt.error, attempt.finished_at, run_id],
        )


def store_ended_attempts(db: Connection, out: Path) -> list[Attempt]:
    """Bring `runs` in line with the attempts that have failed, and return those that now wait to be published."""
    unpublished = []
    for attempt in Attempt.find(out):
        if attempt.error is None and attempt.claim():  # which notes an error if its supervisor is dead
            attempt.release()
        if attempt.error is None or attempt.has("published"):
            continue
        unpublished.append(attempt)
        if not attempt.completed:
            _store_attempt(db, attempt, attempt.error)
    return unpublished


def publish_ended_attempts(db: Connection, out: Path) -> None:
    """Store and publish the attempts that have failed, as far as the disk allows. The rest wait for the next run."""
    with suppress(duckdb.Error, OSError):
        if unpublished := store_ended_attempts(db, out):
            publish(db, out)
            for attempt in unpublished:
                attempt.mark("published")


def publish_ended_attempts_if_free(out: Path) -> None:
    """Store and publish the attempts that have failed, unless a run holds the lock. That one does it at its end."""
    with suppress(DarsError, duckdb.Error), open_warehouse(out, progress=None) as db:
        publish_ended_attempts(db, out)


def _store_attempt(db: Connection, attempt: Attempt, error: str) -> None:
    """Give a failed attempt its row in `runs`, or correct the row that it has."""
    row = db.execute("SELECT run_id, status, error FROM runs WHERE started_at = ?", [attempt.started_at]).fetchall()
    if not row:
        if attempt.needs_row:
            store_failure(db, insert_failed_run(db, attempt, error), attempt)
        return
    run_id, status, stored_error = row[0]
    if stored_error == error:
        return
    if status == "completed":  # cut off while it published, perhaps a moment too late
        if attempt.finished_at is None:
            return  # by a kill: the results are whole, and nobody has been told otherwise
        forget_publication(db)
    elif db.execute("FROM runs WHERE run_id > ?", [run_id]).fetchall():
        forget_publication(db)  # a later run has published this row with a vaguer reason
    store_failure(db, run_id, attempt)


@cache
def _versions_as_json() -> str:
    packages = {package: version(package) for package in _RECORDED_PACKAGES}
    return json.dumps({"python": platform.python_version(), **packages})
