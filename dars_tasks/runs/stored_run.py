"""A run that holds the warehouse, and whose every stage is on record."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..domain.runner import Job, P, R, Runner
from ..settings.project import Project
from ..warehouse.attempts import Attempt, Kind, name_of
from ..warehouse.connection import Connection
from ..warehouse.opening import open_warehouse
from ..warehouse.recording import Recorder, recording
from ..warehouse.results import Results
from .supervision.child_main import current_attempt


class Run(Runner):
    """Notes each stage before another runner runs it."""

    def __init__(self, recorder: Recorder, runner: Runner) -> None:
        super().__init__(runner.say)
        self.recorder, self._runner = recorder, runner
        self.db, self.project, self.run_id = recorder.db, recorder.project, recorder.run_id
        self.results = Results(self.db)

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        self.recorder.enter(name)
        return self._runner.stage(name, function)

    def map(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        self.recorder.enter(name)
        return self._runner.map(name, jobs)


def note_stage(name: str) -> None:
    """Note the stage of work that comes before a run has the warehouse."""
    if attempt := current_attempt():
        attempt.note(stage=name)


@contextmanager
def recorded_run(project: Project, kind: Kind, runner: Runner) -> Iterator[Run]:
    """Open the warehouse and record a run in it. The lock is held throughout, so that runs never overlap."""
    attempt = current_attempt() or Attempt(kind)

    def report_waiting(message: str) -> None:
        attempt.note(obstacle=message)
        runner.say(message)

    with ExitStack() as stack:

        def connect() -> Connection:
            return stack.enter_context(open_warehouse(project.out, report_waiting, f"a {name_of(kind)} of DARS"))

        attempt.note(stage="open the warehouse")
        db = runner.stage(attempt.stage, connect)()
        with recording(db, project, attempt) as recorder:
            yield Run(recorder, runner)
