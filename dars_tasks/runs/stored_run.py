"""The frame around every stored run: it opens the warehouse, and puts each stage on record."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..domain.runner import Job, P, R, Runner
from ..settings.project import Project
from ..warehouse.attempts import Attempt, RunKind, noun_for
from ..warehouse.connection import Connection
from ..warehouse.opening import open_warehouse
from ..warehouse.recording import Recorder, recording
from ..warehouse.results import Results
from .supervision.child_main import current_attempt


class RecordedRun(Runner):
    """A run that holds the warehouse. As a runner, it notes each stage and leaves the work to the caller's runner."""

    def __init__(self, recorder: Recorder, runner: Runner) -> None:
        super().__init__(runner.progress)
        self.recorder = recorder
        self.db = recorder.db
        self.project = recorder.project
        self.run_id = recorder.run_id
        self.results = Results(self.db)
        self._runner = runner

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        """Note that the stage begins, and return the function to call for it."""
        self.recorder.enter_stage(name)
        return self._runner.stage(name, function)

    def map(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        """Note that the stage begins, do its jobs, and return their results in order."""
        self.recorder.enter_stage(name)
        return self._runner.map(name, jobs)


def note_stage(name: str) -> None:
    """Note the stage of work that comes before a run has the warehouse."""
    if attempt := current_attempt():
        attempt.note(stage=name)


@contextmanager
def recorded_run(project: Project, kind: RunKind, runner: Runner) -> Iterator[RecordedRun]:
    """Open the warehouse and record a run in it. The lock is held throughout, so that runs never overlap."""
    attempt = current_attempt() or Attempt(kind)

    def report_waiting(message: str) -> None:
        attempt.note(obstacle=message)
        runner.progress(message)

    with ExitStack() as cleanup:

        def connect() -> Connection:
            return cleanup.enter_context(open_warehouse(project.out, report_waiting, f"a {noun_for(kind)} of DARS"))

        attempt.note(stage="open the warehouse")
        db = runner.stage(attempt.stage, connect)()
        with recording(db, project, attempt) as recorder:
            yield RecordedRun(recorder, runner)
