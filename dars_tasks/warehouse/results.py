"""Reading the result tables, from the published file or from the warehouse."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import duckdb
import polars as pl

from ..analysis.snapshot import OTHER_TABLES, RunSnapshot
from ..domain.findings import DarsError, bad_input
from ..settings.project import with_defaults
from .connection import (
    Connection,
    OpenFailure,
    classify_open_failure,
    connect,
    fetch_value,
    sql_string,
    write_ahead_log,
)
from .migrations import current_version, migrate, stored_version

RESULTS = "results.duckdb"

# Whatever follows WITH can change nothing either, since the file is attached read-only.
_QUERY_OPENING = re.compile(rb"(pivot(_wider|_longer)?|unpivot|select|from|with|explain|describe|summarize)\b", re.I)

# The columns of the view `store.latest`. Each names the run that a group of the `latest_*` views shows.
LatestRun = Literal["mining_run", "planning_run", "input_run", "backtest_run", "forward_run"]


class Results:
    """A reader of the result tables on one connection.

    A completed run and a stored model never change, so each is read once.
    """

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._snapshots: dict[int, RunSnapshot] = {}
        self._model_tables: dict[tuple[str, int], pl.DataFrame] = {}

    def latest(self, group: LatestRun) -> int | None:
        """Return the id of the run that the `latest_*` views of this group show, or None if there is none."""
        run_id: int | None = fetch_value(self._db, f"SELECT {group} FROM store.latest")
        return run_id

    def planning_run(self, run_id: int | None = None) -> int:
        """Return the id of the given run, or by default of the latest with plans. Raise InputError if it has none."""
        if run_id is None:
            run_id = self.latest("planning_run")
            if run_id is None:
                raise bad_input("no_results", "No run has made plans yet. Make them with `dars run`.")
        run = self.run(run_id)
        if run["status"] == "failed":
            raise bad_input("no_results", f"Run {run_id} failed, so it has no plans. Its error: {run['error']}")
        if run["kind"] in ("mining", "backtest"):
            raise bad_input("no_results", f"Run {run_id} is a {run['kind']} run and has no plans. Name another.")
        return run_id

    def planned_before(self, run_id: int) -> int | None:
        """Return the id of the run whose plans were the latest until this one, or None if there is none."""
        sql = "SELECT max(run_id) FROM runs WHERE run_id < ? AND status = 'completed' AND kind IN ('full', 'selection')"
        previous: int | None = fetch_value(self._db, sql, run_id)
        return previous

    def failure_after(self, run_id: int) -> dict[str, Any] | None:
        """Return the row of the latest run that was to replace this run's plans, if there is one and it failed."""
        sql = "SELECT max(run_id) FROM runs WHERE run_id > ? AND kind IN ('full', 'selection')"
        later_id = fetch_value(self._db, sql, run_id)
        if later_id is None:
            return None
        later = self.run(later_id)
        if later["status"] != "failed":
            return None
        return later

    def run(self, run_id: int) -> dict[str, Any]:
        """Return a row of `runs` with its JSON parsed. Settings that its version of DARS lacked have their defaults."""
        rows = self.table("runs", run_id).to_dicts()
        if not rows:
            raise bad_input("no_results", f'There is no run {run_id}. List the runs with: dars sql "FROM runs"')
        run = rows[0]
        for column in ("settings", "input_hashes", "versions"):
            run[column] = json.loads(run[column] or "{}")
        run["settings"] = with_defaults(run["settings"])
        return run

    def table(self, name: str, run_id: int) -> pl.DataFrame:
        """Return one run's rows of a table or view, in the order in which they were stored."""
        return pl.DataFrame(self._db.sql(f"FROM {name} WHERE run_id = {run_id:d}"))

    def snapshot(self, run_id: int) -> RunSnapshot:
        """Return all that a completed run has stored, but for its model."""
        if run_id not in self._snapshots:
            begun = self.lazy_snapshot(run_id)
            self._snapshots[run_id] = replace(begun, other_tables={name: begun.table(name) for name in OTHER_TABLES})
        return self._snapshots[run_id]

    def lazy_snapshot(self, run_id: int) -> RunSnapshot:
        """Return a snapshot that reads its other tables only when asked, and so must not outlive the connection."""
        return RunSnapshot(
            self.run(run_id),
            self.table("requirements", run_id).sort("ordinal"),
            self.table("plans", run_id).sort("ordinal"),
            self.table("plan_items", run_id),
            self.table("stability", run_id),
            self.table("findings", run_id),
            _TablesOnDemand(self, run_id),
        )

    def model_table(self, name: str, model_id: int) -> pl.DataFrame:
        """Return one model's rows of a view in the schema `store`, without the column `model_id`."""
        if (name, model_id) not in self._model_tables:
            rows = self._db.sql(f"FROM store.{name} WHERE model_id = {model_id:d}")
            self._model_tables[name, model_id] = pl.DataFrame(rows).drop("model_id")
        return self._model_tables[name, model_id]

    def query(self, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """Run a user's query, which can change nothing and reach no other file. Return its column names and rows."""
        self._db.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = self._db.extract_statements(sql)
            if len(statements) != 1 or not _only_reads(statements[0]):
                raise bad_input("sql", "The results are read-only. Give one query, such as: FROM latest_plans")
            cursor = self._db.execute(statements[0])
            return [column[0] for column in cursor.description], cursor.fetchall()
        except duckdb.Error as error:
            raise bad_input("sql", f'{error}\nList the tables with: dars sql "SHOW TABLES"') from None


class _TablesOnDemand(dict[str, pl.DataFrame]):
    """One run's tables by name. Each is read at its first use."""

    def __init__(self, results: Results, run_id: int) -> None:
        super().__init__()
        self._results = results
        self._run_id = run_id

    def __missing__(self, name: str) -> pl.DataFrame:
        return self.setdefault(name, self._results.table(name, self._run_id))


@contextmanager
def open_results(out: Path) -> Iterator[Results]:
    """Open the published results for reading. This waits for no run, and makes none wait."""
    if not (out / RESULTS).exists():
        raise bad_input("no_results", "There are no results yet. Make them with `dars run`.", str(out / RESULTS))
    with connect() as db, attach_results(db, out / RESULTS, "results"):
        db.execute("USE results")
        yield Results(db)


@contextmanager
def attach_results(db: Connection, file: Path, alias: str) -> Iterator[None]:
    """Attach a results file read-only, at the current schema version. The file itself is never changed.

    If it has an older version or cannot be opened, a temporary copy is migrated and attached in its place.
    """
    home = fetch_value(db, "SELECT current_database()")

    def detach() -> None:
        with suppress(duckdb.Error):
            db.execute(f"USE {home}; DETACH DATABASE IF EXISTS {alias}")

    with ExitStack() as cleanup:
        try:
            db.execute(f"ATTACH {sql_string(file)} AS {alias} (TYPE duckdb, READ_ONLY); USE {alias}")
            is_usable = stored_version(db, file) == current_version()
        except duckdb.Error as error:  # most often a client that has it open for writing, which bars even readers
            _discard_unusable_log(file, error)
            is_usable = False
        except DarsError:
            detach()
            raise
        if not is_usable:
            detach()
            copy = cleanup.enter_context(_migrated_copy(file))
            db.execute(f"ATTACH {sql_string(copy)} AS {alias} (READ_ONLY)")
        cleanup.callback(detach)
        db.execute(f"USE {home}")
        yield


@contextmanager
def _migrated_copy(file: Path) -> Iterator[Path]:
    """Make a temporary copy of a results file at the current schema version."""
    with tempfile.TemporaryDirectory(prefix="dars-") as folder:
        copy = Path(folder) / RESULTS
        shutil.copyfile(file, copy)
        try:
            with connect(copy) as db:
                migrate(db, file, private=False)
        except duckdb.Error as error:
            raise DarsError(f"{file} cannot be read. The next `dars run` rebuilds it. ({error})") from None
        yield copy


def _discard_unusable_log(file: Path, error: duckdb.Error) -> None:
    """Delete the file's write-ahead log, if that is what stopped it from opening.

    A client that wrote to a file since replaced leaves its log beside the new one, which no client can then open.
    """
    if classify_open_failure(error, file) is OpenFailure.UNUSABLE_LOG:
        with suppress(OSError):
            write_ahead_log(file).unlink()


def _only_reads(statement: duckdb.Statement) -> bool:
    """Say whether a statement is a query.

    A PIVOT makes DuckDB expand any statement into several, whose type says nothing. Then its first keyword must tell.
    """
    if statement.type != duckdb.StatementType.MULTI:
        return statement.type in (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
    for byte_offset, kind in duckdb.tokenize(statement.query):
        if kind == duckdb.token_type.keyword:
            return _QUERY_OPENING.match(statement.query.encode(), byte_offset) is not None
    return False
