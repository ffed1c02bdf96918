"""Storing failed runs, those too that could not store themselves."""

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import duckdb

from ..analysis import result_rows
from ..domain.findings import DarsError, Finding
from .attempts import Attempt
from .connection import Connection, append, transaction
from .inventory import RUNS, result_tables
from .opening import open_warehouse
from .publishing import forget_publication, publish

_PACKAGES = ("dars", "duckdb", "great_expectations", "highsbox", "mip", "numpy", "polars", "prefect", "scipy")


def add_row(db: Connection, attempt: Attempt, error: str) -> int:
    """Every run starts as a failed one."""
    run_id: int = db.sql("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()[0][0]
    db.execute(
        "INSERT INTO runs (run_id, kind, status, started_at, settings, versions, flow_run_id, stage, error)"
        " VALUES (?, ?, 'failed', ?, ?, ?, ?, ?, ?)",
        [
            run_id,
            attempt.kind,
            attempt.started_at,
            attempt.settings,
            _versions(),
            attempt.flow_run_id,
            attempt.stage,
            error,
        ],
    )
    return run_id


def store_failure(db: Connection, run_id: int, attempt: Attempt, problems: Sequence[Finding] = ()) -> None:
    with transaction(db):
        for name, key in result_tables(db).items():  # there are rows if it was publishing that failed
            if name != RUNS:
                db.execute(f"DELETE FROM {name} WHERE {key} = ?", [run_id])
        findings = problems or [Finding("error", attempt.stage, attempt.error or "")]
        append(db, "findings", result_rows.findings(findings), run_id=run_id)
        db.execute(
            "UPDATE runs SET status = 'failed', stage = ?, error = ?, finished_at = ?, model_run_id = NULL,"
            " model_id = NULL WHERE run_id = ?",
            [attempt.stage, attempt.error, attempt.finished_at, run_id],
        )


def store_ended(db: Connection, out: Path) -> list[Attempt]:
    """Bring `runs` in line with the attempts that have ended. Returns those that now wait to be published."""
    ended = []
    for attempt in Attempt.find(out):
        if attempt.error is None and attempt.claim():
            attempt.release()
        if attempt.error is None or attempt.has("published"):
            continue
        ended.append(attempt)
        sql = "SELECT run_id, status, error FROM runs WHERE started_at = ?"
        found = db.execute(sql, [attempt.started_at]).fetchall()
        if not found and attempt.needs_row and not attempt.completed:
            store_failure(db, add_row(db, attempt, attempt.error), attempt)
        elif found and not attempt.completed and found[0][2] != attempt.error:
            run_id, status, _ = found[0]
            if status == "completed":  # cut off while it published, perhaps a moment too late
                if attempt.finished_at is None:
                    continue  # by a kill: the results are whole, and nobody has been told otherwise
                forget_publication(db)
            elif db.execute("FROM runs WHERE run_id > ?", [run_id]).fetchall():
                forget_publication(db)  # a later run has published this row with a vaguer reason
            store_failure(db, run_id, attempt)
    return ended


def publish_ended(db: Connection, out: Path) -> None:
    """As far as the disk allows. What is left over waits for the next run."""
    with suppress(duckdb.Error, OSError):
        if ended := store_ended(db, out):
            publish(db, out)
            for attempt in ended:
                attempt.mark("published")


def publish_ended_if_free(out: Path) -> None:
    """If another run holds the lock, that one does it at its end."""
    with suppress(DarsError, duckdb.Error), open_warehouse(out, None) as db:
        publish_ended(db, out)


@cache
def _versions() -> str:
    return json.dumps({"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}})
