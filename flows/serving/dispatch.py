"""Taking the runs that fall due, one at a time, and seeing each to a true end.

Prefect's own runner tells nobody how a run ended, takes minutes to give up on a dead server, and leaves a run Running
for good if both are killed.
"""

import os
import signal
import textwrap
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.schemas.objects import FlowRun, State
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed

from dars_tasks.runs.watching import announce, settle, settle_killed
from dars_tasks.runs.watching.supervision import TICKET
from dars_tasks.settings.project import Project

from ..missed import AGAIN
from .deployments import Deployment
from .run_process import RunProcess
from .run_queue import RunQueue, ServerLost, run_queue

_POLL_SECONDS = 2
_LINE_WIDTH = 600

_CANCELLED = "The run was cancelled in Prefect."
_INTERRUPTED = "The run was cut off because dars serve was stopped. It is run again at the next start."
_SERVER_LOST = "The run was cut off because Prefect's server no longer answered."
_ABANDONED = "The run was cut off because dars serve was killed, or its machine went down."


@dataclass
class Dispatcher:
    project: Project
    name: str
    deployments: Mapping[UUID, Deployment]
    secrets: Sequence[str]  # overrides that Prefect must not see
    say: Callable[[str], None]

    _stopping: bool = field(default=False, init=False)
    _queue: RunQueue = field(init=False)

    def serve(self, on_ready: Callable[[], None]) -> None:
        """Until Ctrl-C or SIGTERM. The schedule stays live, so a night that falls due meanwhile is made up."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        environment = os.environ | get_current_settings().to_environment_variables(exclude_unset=True)
        with run_queue(list(self.deployments)) as self._queue:
            try:
                on_ready()
                self._recover()
                while not self._stopping:
                    if run := self._queue.claim(f"{self.name}-{self._now():%Y-%m-%d}"):
                        self._see_through(run, environment | {TICKET: str(run.id)})
                    else:
                        self._pause(lambda: False)
            except ServerLost as error:
                announce(self.project, "serving has stopped", str(error))
                raise

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _recover(self) -> None:
        """Nobody else serves these deployments, so what Prefect has as under way was left by a process that died."""
        for run in self._queue.under_way():
            if run.state and _is_cancelled(run.state):
                self._end(run, Cancelled(message=self._settle(run, _CANCELLED, alert=False)))
                continue
            if AGAIN not in run.tags:  # only once, since it may be what brings the machine down
                self._queue.repeat(run)
            self._end(run, Crashed(message=self._settle(run, _ABANDONED, alert=True)))
        settle_killed(self.project)

    def _see_through(self, run: FlowRun, environment: Mapping[str, str]) -> None:
        self._tell(run, "started")
        started = time.monotonic()
        process = RunProcess(run.id, self._deployment(run).function, self.secrets, environment)
        try:
            process.stop(self._follow(run, process))
            state = self._queue.state(run)
        except ServerLost:
            process.stop(_SERVER_LOST)
            self._tell(run, f"interrupted: {self._settle(run, _SERVER_LOST, alert=False)}")
            raise
        after = f"after {time.monotonic() - started:.0f} s"
        if state.is_completed() or state.is_paused() or state.is_scheduled():
            self._tell(run, f"{str(state.name).lower()} {after}")
        elif state.is_failed():
            self._tell(run, f"failed {after}: {self._settle(run, state.message or process.ending(), alert=True)}")
        elif _is_cancelled(state):
            self._settle(run, _CANCELLED, alert=False)
            self._end(run, Cancelled(message=_CANCELLED))
        elif self._stopping:
            self._settle(run, _INTERRUPTED, alert=False)
            self._queue.repeat(run)
            self._end(run, Cancelled(name="Interrupted", message=_INTERRUPTED))
        else:
            self._end(run, Crashed(message=self._settle(run, process.ending(), alert=True)))

    def _follow(self, run: FlowRun, process: RunProcess) -> str:
        """Wait until the process has ended or must be stopped, and return what to tell it in that case."""
        while not self._pause(lambda: process.has_ended):
            self._queue.due()
            if _is_cancelled(self._queue.state(run)):
                return _CANCELLED
        return _INTERRUPTED

    def _pause(self, is_over: Callable[[], bool]) -> bool:
        """Sleep until the next poll. True if the waiting is over for good."""
        end = time.monotonic() + _POLL_SECONDS
        while not (over := self._stopping or is_over()) and time.monotonic() < end:
            time.sleep(0.1)
        return over

    def _end(self, run: FlowRun, state: State[Any]) -> None:
        self._queue.end(run, state)
        self._tell(run, f"{str(state.name).lower()}: {state.message}")

    def _settle(self, run: FlowRun, reason: str, *, alert: bool) -> str:
        return settle(self.project, self._deployment(run).kind, str(run.id), reason, alert=alert)

    def _tell(self, run: FlowRun, news: str) -> None:
        news = textwrap.shorten(news, _LINE_WIDTH)
        self.say(f"{self._now():%Y-%m-%d %H:%M:%S} {run.name} ({self._deployment(run).name}) {news}")

    def _deployment(self, run: FlowRun) -> Deployment:
        assert run.deployment_id
        return self.deployments[run.deployment_id]

    def _now(self) -> datetime:
        return datetime.now(ZoneInfo(self.project.settings.schedule.timezone))


def _is_cancelled(state: State[Any]) -> bool:
    return state.is_cancelling() or state.is_cancelled()
