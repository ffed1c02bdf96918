"""Recording a run: all of its results in one transaction, or else why it failed."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from ..analysis.run_result import RunResult
from ..domain.findings import DarsError, Finding, InputError
from ..mining.model import Model
from ..settings.project import MODEL_SECTIONS, Project, with_defaults
from .attempts import FIRST_STAGE, Attempt, killed_message, utc_timestamp
from .connection import Connection, append, transaction
from .failures import insert_failed_run, publish_ended_attempts, store_ended_attempts, store_failure
from .model_store import store_model
from .publishing import StagedResults, publish

# What a full disk or a missing permission raises, from Python or from DuckDB.
_STORAGE_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)


@contextmanager
def recording(db: Connection, project: Project, attempt: Attempt) -> Iterator["Recorder"]:
    """Record the run that the block carries out. The block ends by calling `Recorder.complete`.

    An error inside is stored as the run's failure, and gets a note that names the stage and the state left behind.
    """
    recorder = None
    try:
        recorder = Recorder(db, project, attempt)
        yield recorder
    except BaseException as error:
        failure = _with_remedy(error, project.out)
        attempt.fail(failure)
        if recorder:
            recorder.fail(failure)
        publish_ended_attempts(db, project.out)
        if failure is error:
            raise
        raise failure from error
    publish_ended_attempts(db, project.out)  # those that gave up waiting for this one


class Recorder:
    """The writer of one run's row in `runs`, and of its results.

    The run is stored as failed from the start and completed last, so even a killed run leaves a true record.
    """

    def __init__(self, db: Connection, project: Project, attempt: Attempt) -> None:
        self.db = db
        self.project = project
        self._attempt = attempt
        self._earlier_failures = store_ended_attempts(db, project.out)  # to be published along with this run
        settings = project.settings.model_dump_json()
        attempt.note(started_at=utc_timestamp(), settings=settings, stage=FIRST_STAGE, obstacle=None)
        self.run_id = insert_failed_run(db, attempt, killed_message(attempt.stage))
        attempt.note(run_id=self.run_id)
        self._staged = StagedResults(project.out)
        self._staged.copy_ahead(db)

    def enter_stage(self, stage: str) -> None:
        """Note that a stage begins. Until the run is completed, its row says that it was killed there."""
        self._attempt.note(stage=stage)
        if not self._attempt.completed:
            _update_run(self.db, self.run_id, stage=stage, error=killed_message(stage))

    def complete(self, result: RunResult) -> None:
        """Store the results, mark the run as completed, and publish it."""
        with transaction(self.db):
            model_columns: dict[str, object] = {}
            if result.model:
                model_columns = self._attach_model(result.model, result.model_run_id)
            store_result(self.db, self.run_id, result, model_columns)
        publish(self.db, self.project.out, self._staged)
        self._attempt.note(completed=True)
        for attempt in self._earlier_failures:
            attempt.mark("published")

    def fail(self, error: BaseException) -> None:
        """Store and publish the failure as far as the disk allows. A run that has been published stays completed."""
        if self._attempt.completed:
            return
        findings: Sequence[Finding] = ()
        if isinstance(error, InputError):
            findings = error.problems
        with suppress(duckdb.Error, OSError):
            store_failure(self.db, self.run_id, self._attempt, findings)
            publish(self.db, self.project.out, self._staged)
            for attempt in (*self._earlier_failures, self._attempt):
                attempt.mark("published")
        with suppress(OSError):
            self._staged.discard()

    def _attach_model(self, model: Model, model_run_id: int | None) -> dict[str, object]:
        """Store the model, or look it up if an earlier run mined it. Return the columns of `runs` that refer to it.

        The settings are among them: a run that reuses a model is stored with those that the model was mined with.
        """
        settings = self.project.settings.model_dump(mode="json")
        if model_run_id is None:
            model_run_id = self.run_id
            model_id = store_model(self.db, model, self.run_id)
        else:
            rows = self.db.execute("SELECT model_id, settings FROM runs WHERE run_id = ?", [model_run_id]).fetchall()
            if not rows:
                raise DarsError(f"Run {model_run_id}, whose model this run used, has been pruned meanwhile.")
            model_id, stored_settings = rows[0]
            mined_with = with_defaults(json.loads(stored_settings))
            settings |= {section: mined_with[section] for section in MODEL_SECTIONS}
        return {"model_id": model_id, "model_run_id": model_run_id, "settings": json.dumps(settings)}


def store_result(db: Connection, run_id: int, result: RunResult, model_columns: dict[str, object]) -> None:
    """Store a run's own rows, and mark it as completed. `model_columns` are those of `runs` that refer to its model."""
    if result.model:
        model_columns = model_columns | _mining_columns(result.model)
    for table, frame in result.tables().items():
        append(db, table, frame, run_id=run_id)
    _update_run(
        db,
        run_id,
        status="completed",
        error=None,
        stage=None,
        finished_at=datetime.now(UTC),
        as_of=result.as_of,
        customers=result.customers,
        input_hashes=json.dumps(dict(result.input_hashes)),
        **model_columns,
    )


def _update_run(db: Connection, run_id: int, **columns: object) -> None:
    assignments = ", ".join(f"{column} = ?" for column in columns)
    db.execute(f"UPDATE runs SET {assignments} WHERE run_id = ?", [*columns.values(), run_id])


def _mining_columns(model: Model) -> dict[str, object]:
    """Return the columns of `runs` that say how a model was mined and what it is like."""
    columns: dict[str, object] = {
        "resampled": model.resample is not None,
        "measure": model.measure,
        "mined_within": model.within,
        **model.dependency_levels(),
    }
    if model.placebo:
        columns |= {f"placebo_{name}": count for name, count in asdict(model.placebo).items()}
    if model.resample:
        columns |= {
            "samples": model.resample.counts.customers,
            "resampling_error": model.resample.error,
            "resampling_stop": model.resample.stop,
            "resampling_repair": model.resample.repair,
        }
    return columns


def _with_remedy(error: BaseException, out: Path) -> BaseException:
    """Turn an error of storage into one that tells the user what to check. Return any other as it is."""
    if isinstance(error, _STORAGE_ERRORS):
        return DarsError(f"Reading or writing failed. Check the free space and permissions of {out}. ({error})")
    return error
