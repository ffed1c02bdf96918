"""A run that holds the warehouse, and whose every stage is on record."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..domain.runner import Job, P, R, Runner
from ..settings.project import Project
from ..warehouse.attempts import Attempt, Kind, name_of
from ..warehouse.connection import Connection, interrupt
from ..warehouse.opening import open_warehouse
from ..warehouse.recording import Recorder, recording
from ..warehouse.results import Results
from .watching.news import news
from .watching.supervision import current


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

    def spread(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        self.recorder.enter(name)
        return self._runner.spread(name, jobs)


def note_stage(name: str) -> None:
    """For the work that comes before a run has the warehouse."""
    if watching := current():
        watching.attempt.note(stage=name)


@contextmanager
def recorded_run(project: Project, kind: Kind, runner: Runner) -> Iterator[Run]:
    """Holds the warehouse's lock throughout, so that runs of one project never overlap."""
    watching = current()
    attempt = watching.attempt if watching else Attempt(kind)

    def waiting(message: str) -> None:
        attempt.note(obstacle=message)
        runner.say(message)

    held, closing = ExitStack(), threading.Lock()

    def connect() -> Connection:
        return held.enter_context(open_warehouse(project.out, waiting, f"a {name_of(kind)} of DARS"))

    def take_away(db: Connection) -> None:
        with closing:
            interrupt(db)
            held.close()

    try:
        attempt.note(stage="open the warehouse")
        db = runner.stage(attempt.stage, connect)()
        if watching:
            watching.holdings.callback(take_away, db)
        with recording(db, project, attempt) as recorder:
            yield (run := Run(recorder, runner))
            alerts = project.settings.alerts
            if watching and kind in ("full", "selection") and (alerts.on_change or alerts.on_no_plan):
                watching.news = news(run.results, run.run_id, alerts)
    finally:
        with closing:
            held.close()
