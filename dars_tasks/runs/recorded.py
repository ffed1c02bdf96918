"""A run that holds the warehouse, and whose every stage is on record."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..domain.runner import Job, P, R, Runner
from ..settings.project import Project
from ..warehouse.connection import Connection
from ..warehouse.opening import open_warehouse
from ..warehouse.recording import Kind, Recorder, recording


class Run(Runner):
    """Notes each stage before another runner runs it."""

    def __init__(self, recorder: Recorder, runner: Runner) -> None:
        super().__init__(runner.say)
        self.recorder, self._runner = recorder, runner
        self.db, self.project, self.run_id = recorder.db, recorder.project, recorder.run_id

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        self.recorder.enter(name)
        return self._runner.stage(name, function)

    def spread(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        self.recorder.enter(name)
        return self._runner.spread(name, jobs)


@contextmanager
def recorded_run(project: Project, kind: Kind, runner: Runner) -> Iterator[Run]:
    """Holds the warehouse's lock throughout, so that runs of one project never overlap."""
    with ExitStack() as stack:

        def connect() -> Connection:
            return stack.enter_context(open_warehouse(project.out, runner.say))

        db = runner.stage("open the warehouse", connect)()
        yield Run(stack.enter_context(recording(db, project, kind)), runner)
