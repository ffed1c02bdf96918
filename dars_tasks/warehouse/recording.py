"""Recording a run: all of its results in one transaction, or else why it failed."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Literal

import duckdb

from ..analysis import result_rows
from ..analysis.harvest import Harvest
from ..domain.findings import DarsError, Finding, InputError
from ..mining.model import Model
from ..settings.project import MODEL_SECTIONS, Project, with_defaults
from .connection import Connection, append, transaction
from .layout import RUNS, result_tables
from .model_store import store_model
from .publishing import publish

Kind = Literal["full", "mining", "selection", "what-if", "backtest"]

_PACKAGES = ("dars", "duckdb", "great_expectations", "highsbox", "mip", "numpy", "polars", "prefect", "scipy")


class Recorder:
    """The run is stored as failed from the start and completed last, so even a killed run leaves a true record."""

    def __init__(self, db: Connection, project: Project, kind: Kind) -> None:
        self.db, self.project = db, project
        self.completed = False
        self._stage = "start"
        self.run_id: int = db.sql("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()[0][0]
        versions = {"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}}
        db.execute(
            "INSERT INTO runs (run_id, kind, status, started_at, settings, versions) VALUES (?, ?, 'failed', ?, ?, ?)",
            [self.run_id, kind, datetime.now(UTC), project.settings.model_dump_json(), json.dumps(versions)],
        )
        self.enter("start")

    def enter(self, stage: str) -> None:
        self._stage = stage
        if not self.completed:
            self._update(stage=stage, error=f"The run was killed, or could write nothing more, at the stage '{stage}'.")

    def complete(self, result: Harvest) -> None:
        """Store the results and publish them."""
        columns: dict[str, object] = {}
        with transaction(self.db):
            if result.model:
                columns = self._model_columns(result.model, result.model_run_id)
            for name, frame in result.tables().items():
                append(self.db, name, frame, run_id=self.run_id)
            self._update(
                status="completed",
                error=None,
                stage=None,
                finished_at=datetime.now(UTC),
                as_of=result.as_of,
                customers=result.customers,
                input_hashes=json.dumps(dict(result.input_hashes)),
                **columns,
            )
        publish(self.db, self.project.out)
        self.completed = True

    def fail(self, error: BaseException) -> str:
        """Record the failure as far as the disk allows, and say what state it leaves."""
        if self.completed:
            return f"Run {self.run_id} is stored, but the stage '{self._stage}' failed."
        reason = str(error) if isinstance(error, DarsError) else f"{type(error).__name__}: {error}".removesuffix(": ")
        problems = error.problems if isinstance(error, InputError) else [Finding("error", self._stage, reason)]
        with suppress(duckdb.Error, OSError):
            with transaction(self.db):
                for name, key in result_tables(self.db).items():  # there are rows if it was publishing that failed
                    if name != RUNS:
                        self.db.execute(f"DELETE FROM {name} WHERE {key} = ?", [self.run_id])
                append(self.db, "findings", result_rows.findings(problems), run_id=self.run_id)
                self._update(
                    status="failed",
                    stage=self._stage,
                    error=reason,
                    finished_at=datetime.now(UTC),
                    model_run_id=None,
                    model_id=None,
                )
            publish(self.db, self.project.out)
        return (
            f"Run {self.run_id} failed at the stage '{self._stage}'. Earlier results stand. Mend this and run it again."
        )

    def _model_columns(self, model: Model, model_run_id: int | None) -> dict[str, object]:
        settings = self.project.settings.model_dump(mode="json")
        if model_run_id is None:
            model_id = store_model(self.db, model, self.run_id)
        else:
            found = self.db.execute("SELECT model_id, settings FROM runs WHERE run_id = ?", [model_run_id]).fetchall()
            if not found:
                raise DarsError(f"Run {model_run_id}, whose model this run used, has been pruned meanwhile.")
            model_id, mined_with = found[0][0], with_defaults(json.loads(found[0][1]))
            settings |= {section: mined_with[section] for section in MODEL_SECTIONS}
        columns: dict[str, object] = {
            "model_id": model_id,
            "model_run_id": model_run_id or self.run_id,
            "settings": json.dumps(settings),
        }
        if drawn := model.resample:
            columns |= {
                "samples": drawn.counts.customers,
                "resampling_error": drawn.error,
                "resampling_stop": drawn.stop,
                "resampling_repair": drawn.repair,
            }
        return {**columns, "resampled": drawn is not None, **model.levels()}

    def _update(self, **columns: object) -> None:
        assignments = ", ".join(f"{column} = ?" for column in columns)
        self.db.execute(f"UPDATE runs SET {assignments} WHERE run_id = ?", [*columns.values(), self.run_id])


@contextmanager
def recording(db: Connection, project: Project, kind: Kind) -> Iterator[Recorder]:
    """A failure inside is recorded, and gets a note that names the stage and the state left behind."""
    recorder = None
    try:
        recorder = Recorder(db, project, kind)
        yield recorder
    except BaseException as error:
        failure = error
        if isinstance(error, OSError | duckdb.IOException | duckdb.FatalException | duckdb.TransactionException):
            failure = DarsError(
                f"Reading or writing failed. Check the free space and permissions of {project.out}. ({error})"
            )
        if recorder:
            failure.add_note(recorder.fail(failure))
        if failure is error:
            raise
        raise failure from error
