"""Reading the result tables, from the published file or from the warehouse."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import duckdb
import polars as pl

from ..analysis.snapshot import FURTHER, Snapshot
from ..domain.findings import DarsError, bad_input
from ..settings.project import with_defaults
from .connection import Connection, connect, discard_stale_log, literal
from .migrations import current_version, migrate, stored_version

RESULTS = "results.duckdb"

# Whatever follows WITH can change nothing either, since the file is attached read-only.
_QUERY_OPENING = re.compile(rb"(pivot(_wider|_longer)?|unpivot|select|from|with|explain|describe|summarize)\b", re.I)

Latest = Literal["mining_run", "planning_run", "input_run", "backtest_run"]


class Results:
    """A completed run and a stored model never change, so each is read once."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._snapshots: dict[int, Snapshot] = {}
        self._model_tables: dict[tuple[str, int], pl.DataFrame] = {}

    def latest(self, group: Latest) -> int | None:
        """The run that the `latest_*` views of this group show."""
        run_id: int | None = self._db.sql(f"SELECT {group} FROM store.latest").fetchall()[0][0]
        return run_id

    def planning_run(self, run_id: int | None = None) -> int:
        """The given run if it holds plans; by default the latest that does."""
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
        """The run whose plans were the latest until this one."""
        sql = "SELECT max(run_id) FROM runs WHERE run_id < ? AND status = 'completed' AND kind IN ('full', 'selection')"
        previous: int | None = self._db.execute(sql, [run_id]).fetchall()[0][0]
        return previous

    def failure_after(self, run_id: int) -> dict[str, Any] | None:
        """The latest attempt to replace this run's plans, if it failed."""
        sql = "SELECT max(run_id) FROM runs WHERE run_id > ? AND kind IN ('full', 'selection')"
        attempt = self._db.execute(sql, [run_id]).fetchall()[0][0]
        return run if attempt and (run := self.run(attempt))["status"] == "failed" else None

    def run(self, run_id: int) -> dict[str, Any]:
        """The row of `runs`, with its JSON parsed, and the settings that its release lacked at their defaults."""
        rows = self.table("runs", run_id).to_dicts()
        if not rows:
            raise bad_input("no_results", f'There is no run {run_id}. List the runs with: dars sql "FROM runs"')
        run = rows[0] | {key: json.loads(rows[0][key] or "{}") for key in ("settings", "input_hashes", "versions")}
        return run | {"settings": with_defaults(run["settings"])}

    def table(self, name: str, run_id: int) -> pl.DataFrame:
        """One run's rows of a table or view, in the order in which they were stored."""
        return pl.DataFrame(self._db.sql(f"FROM {name} WHERE run_id = {run_id:d}"))

    def snapshot(self, run_id: int) -> Snapshot:
        """Of a completed run."""
        if run_id in self._snapshots:
            return self._snapshots[run_id]
        requirements, plans = (self.table(name, run_id).sort("ordinal") for name in ("requirements", "plans"))
        items, stability, findings = (self.table(name, run_id) for name in ("plan_items", "stability", "findings"))
        further = {name: self.table(name, run_id) for name in FURTHER}
        self._snapshots[run_id] = Snapshot(self.run(run_id), requirements, plans, items, stability, findings, further)
        return self._snapshots[run_id]

    def model_table(self, name: str, model_id: int) -> pl.DataFrame:
        if (name, model_id) not in self._model_tables:
            rows = self._db.sql(f"FROM store.{name} WHERE model_id = {model_id:d}")
            self._model_tables[name, model_id] = pl.DataFrame(rows).drop("model_id")
        return self._model_tables[name, model_id]

    def query(self, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The columns and rows of a user's query, which can change nothing and reach no other file."""
        self._db.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = self._db.extract_statements(sql)
            if len(statements) != 1 or not self._only_reads(statements[0]):
                raise bad_input("sql", "The results are read-only. Give one query, such as: FROM latest_plans")
            cursor = self._db.execute(statements[0])
            return [column[0] for column in cursor.description], cursor.fetchall()
        except duckdb.Error as error:
            raise bad_input("sql", f'{error}\nList the tables with: dars sql "SHOW TABLES"') from None

    @staticmethod
    def _only_reads(statement: duckdb.Statement) -> bool:
        """A PIVOT makes DuckDB expand any statement into several, so then its own keywords must tell."""
        if statement.type != duckdb.StatementType.MULTI:
            return statement.type in (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
        text = statement.query.encode()
        starts = [start for start, kind in duckdb.tokenize(statement.query) if kind == duckdb.token_type.keyword]
        return bool(starts) and _QUERY_OPENING.match(text, starts[0]) is not None


@contextmanager
def open_results(out: Path) -> Iterator[Results]:
    """The published results. Waits for no run and keeps none waiting."""
    if not (out / RESULTS).exists():
        raise bad_input("no_results", "There are no results yet. Make them with `dars run`.", str(out / RESULTS))
    with connect() as db, attached(db, out / RESULTS, "results"):
        db.execute("USE results")
        yield Results(db)


@contextmanager
def attached(db: Connection, file: Path, alias: str) -> Iterator[None]:
    """Attach a results file read-only, at the current schema version. The file itself is never changed."""
    home = db.sql("SELECT current_database()").fetchall()[0][0]

    def detach() -> None:
        with suppress(duckdb.Error):
            db.execute(f"USE {home}; DETACH DATABASE IF EXISTS {alias}")

    with ExitStack() as stack:
        try:
            db.execute(f"ATTACH {literal(file)} AS {alias} (TYPE duckdb, READ_ONLY); USE {alias}")
            usable = stored_version(db, file) == current_version()
        except duckdb.Error as error:  # most often a client that has it open for writing, which bars even readers
            discard_stale_log(file, error)
            usable = False
        except DarsError:
            detach()
            raise
        if not usable:
            detach()
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dars-"))) / RESULTS
            shutil.copyfile(file, copy)
            try:
                with connect(copy) as older:
                    migrate(older, file, private=False)
            except duckdb.Error as error:
                raise DarsError(f"{file} cannot be read. The next `dars run` rebuilds it. ({error})") from None
            db.execute(f"ATTACH {literal(copy)} AS {alias} (READ_ONLY)")
        stack.callback(detach)
        db.execute(f"USE {home}")
        yield
