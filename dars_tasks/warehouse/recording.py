"""Recording a run: all of its results in one transaction, or else why it failed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime

import duckdb

from ..analysis.run_result import RunResult
from ..domain.findings import DarsError, InputError
from ..mining.model import Model
from ..settings.project import MODEL_SECTIONS, Project, with_defaults
from .attempts import FIRST_STAGE, Attempt, killed, now
from .connection import Connection, append, transaction
from .failures import add_row, publish_ended, store_ended, store_failure
from .model_store import store_model
from .publishing import Staging, publish


class Recorder:
    """The run is stored as failed from the start and completed last, so even a killed run leaves a true record."""

    def __init__(self, db: Connection, project: Project, attempt: Attempt) -> None:
        self.db, self.project, self._attempt = db, project, attempt
        self._earlier = store_ended(db, project.out)
        attempt.note(started_at=now(), settings=project.settings.model_dump_json(), stage=FIRST_STAGE, obstacle=None)
        self.run_id = add_row(db, attempt, killed(attempt.stage))
        attempt.note(run_id=self.run_id)
        self._staging = Staging(db, project.out)

    def enter(self, stage: str) -> None:
        self._attempt.note(stage=stage)
        if not self._attempt.completed:
            self._update(stage=stage, error=killed(stage))

    def complete(self, result: RunResult) -> None:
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
        publish(self.db, self.project.out, self._staging)
        self._attempt.note(completed=True)
        for attempt in self._earlier:
            attempt.mark("published")

    def fail(self, error: BaseException) -> None:
        """Record the failure as far as the disk allows."""
        if not self._attempt.completed:
            with suppress(duckdb.Error, OSError):
                problems = error.problems if isinstance(error, InputError) else ()
                store_failure(self.db, self.run_id, self._attempt, problems)
                publish(self.db, self.project.out, self._staging)
                for attempt in (*self._earlier, self._attempt):
                    attempt.mark("published")
            with suppress(OSError):
                self._staging.discard()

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
        if placebo := model.placebo:
            columns |= {f"placebo_{name}": count for name, count in asdict(placebo).items()}
        if drawn := model.resample:
            columns |= {
                "samples": drawn.counts.customers,
                "resampling_error": drawn.error,
                "resampling_stop": drawn.stop,
                "resampling_repair": drawn.repair,
            }
        return {**columns, "resampled": drawn is not None, "measure": model.measure, **model.levels()}

    def _update(self, **columns: object) -> None:
        assignments = ", ".join(f"{column} = ?" for column in columns)
        self.db.execute(f"UPDATE runs SET {assignments} WHERE run_id = ?", [*columns.values(), self.run_id])


@contextmanager
def recording(db: Connection, project: Project, attempt: Attempt) -> Iterator[Recorder]:
    """A failure inside is recorded, and gets a note that names the stage and the state left behind."""
    recorder = None
    try:
        recorder = Recorder(db, project, attempt)
        yield recorder
    except BaseException as error:
        failure = error
        if isinstance(error, OSError | duckdb.IOException | duckdb.FatalException | duckdb.TransactionException):
            failure = DarsError(
                f"Reading or writing failed. Check the free space and permissions of {project.out}. ({error})"
            )
        attempt.fail(failure)
        if recorder:
            recorder.fail(failure)
        publish_ended(db, project.out)
        if failure is error:
            raise
        raise failure from error
    publish_ended(db, project.out)  # those that gave up waiting for this one
