"""Taking the runs that fall due, one at a time, and giving each its true final state in Prefect.

Prefect's own runner tells nobody how a run ended, takes minutes to give up on a dead server, and leaves a run Running
for good if both are killed.
"""

import signal
import textwrap
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.schemas.objects import FlowRun, State
from prefect.context import serialize_context
from prefect.states import Cancelled, Crashed, Failed

from dars_tasks.domain.findings import DarsError
from dars_tasks.runs.alerts.sending import announce
from dars_tasks.runs.supervision.crash_recovery import announce_failure, announce_killed_runs, store_failed_runs
from dars_tasks.runs.supervision.supervisor import RunKilled, supervise
from dars_tasks.settings.fallback import FallbackSettings, read_fallback_settings
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.attempts import Attempt, failure_reason

from ..missed_nights import REPEAT_TAG
from ..parameters import project_parameters
from .deployments import CannotServe, Deployment, require_still_served, schedule_is_paused
from .run_queue import RunQueue, ServerLost, run_queue
from .served_run import add_overrides, execute_flow_run

_POLL_SECONDS = 2
_LINE_WIDTH = 600

_CANCELLED = "The run was cancelled in Prefect."
_INTERRUPTED = "The run was cut off because dars serve was stopped. It is run again at the next start."
_SERVER_LOST = "The run was cut off because Prefect's server no longer answered."
_ABANDONED = "The run was cut off because dars serve was killed, or its machine went down."


class _RunCancelled(DarsError):
    """Someone has cancelled the run in Prefect."""


class _RunInterrupted(DarsError):
    """`dars serve` is stopping."""


@dataclass
class Dispatcher:
    """Runs the flow runs of one project's deployments, each under a supervisor."""

    project: Project
    name: str
    deployments: Mapping[UUID, Deployment]
    overrides: Sequence[str]  # of `dars serve --set`; Prefect never sees them
    say: Callable[[str], None]

    _stopping: bool = field(default=False, init=False)
    _schedule_paused: bool = field(default=False, init=False)
    _next_poll: float = field(default=0.0, init=False)
    _queue: RunQueue = field(init=False)
    _prefect_context: dict[str, Any] = field(init=False)

    def serve(self, on_ready: Callable[[], None]) -> None:
        """Serve until Ctrl-C or SIGTERM. The schedule stays live, so a night that falls due afterwards is made up."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        self._prefect_context = serialize_context()  # before the queue turns off the client's retries
        with run_queue(list(self.deployments)) as self._queue:
            try:
                on_ready()
                self._recover_abandoned_runs()
                while not self._stopping:
                    self._check_deployments()
                    if not self._run_next():
                        self._sleep_until_next_poll()
            except CannotServe as error:
                announce(self.project, "serving has stopped", str(error))
                raise

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _check_deployments(self) -> None:
        registered = self._queue.read_deployments()
        require_still_served(self.project, self.deployments, registered)
        paused = schedule_is_paused(registered)
        if paused and not self._schedule_paused:
            self._say("The schedule is paused in Prefect. No night runs until it is resumed.")
        elif self._schedule_paused and not paused:
            self._say("The schedule is resumed.")
        self._schedule_paused = paused

    def _recover_abandoned_runs(self) -> None:
        """End the runs that Prefect has as under way. Nobody else serves them, so their process has died."""
        for run in self._queue.under_way():
            if run.state and _is_cancelled(run.state):
                self._end(run, Cancelled(message=self._record_abandoned(run, _CANCELLED, alert=False)))
                continue
            if REPEAT_TAG not in run.tags:  # only once, since it may be what brings the machine down
                self._queue.repeat(run)
            self._end(run, Crashed(message=self._record_abandoned(run, _ABANDONED, alert=True)))
        settings = self._settings_of({})
        announce_killed_runs(self.project.out, settings.alerts, settings.file)
        store_failed_runs(self.project.out)

    def _record_abandoned(self, run: FlowRun, reason: str, *, alert: bool) -> str:
        """Store and announce the attempt that a run has left in its output folder, and return why it failed."""
        settings = self._settings_of(run.parameters)
        out = settings.out or self.project.out
        for attempt in reversed(Attempt.find(out)):
            if attempt.flow_run_id == str(run.id) and attempt.claim(reason):
                if alert:
                    announce_failure(attempt, settings.alerts, settings.file)
                attempt.mark("announced")
                attempt.release()
                store_failed_runs(out)
                return attempt.error or reason
        return reason  # a later run has dealt with it

    def _run_next(self) -> bool:
        """Run the flow run that has been due the longest. Returns False if there is none to be had."""
        return any(self._run(run) for run in self._queue.due())

    def _run(self, run: FlowRun) -> bool:
        """Claim a flow run and see it to its end. Returns False if the server does not hand it over."""
        deployment, parameters = self._deployment(run), self._parameters(run.parameters)
        started = time.monotonic()
        failure: Exception | None = None
        try:
            # The attempt is on record before the run is claimed, so that no claimed run can vanish without a trace.
            with supervise(
                deployment.kind,
                *project_parameters(parameters),
                flow_run_id=str(run.id),
                fallback_alerts=self.project.settings.alerts,
            ) as supervisor:
                try:
                    run.name = f"{self.name}-{self._now():%Y-%m-%d}"
                    if not self._queue.claim(run):
                        return False
                    self._say_of(run, "started")
                    work = partial(execute_flow_run, run.id, deployment.function, parameters, self._prefect_context)
                    supervisor.run(work, partial(self._stop_if_asked, run))
                    if not supervisor.attempt.completed:  # the server has refused to let it run
                        self._stop_if_cancelled(run)
                except (_RunCancelled, _RunInterrupted, ServerLost):
                    supervisor.withhold_alert()
                    raise
        except ServerLost:
            self._say_of(run, f"interrupted: {_SERVER_LOST}")
            raise
        except Exception as error:
            failure = error
        self._report_end(run, failure, time.monotonic() - started)
        return True

    def _stop_if_asked(self, run: FlowRun) -> None:
        """Raise if the run must stop. Prefect is asked only once per poll."""
        if self._stopping:
            raise _RunInterrupted(_INTERRUPTED)
        if time.monotonic() < self._next_poll:
            return
        self._queue.due()  # keeps the deployments Ready
        self._stop_if_cancelled(run)
        self._next_poll = time.monotonic() + _POLL_SECONDS

    def _stop_if_cancelled(self, run: FlowRun) -> None:
        if _is_cancelled(self._queue.state(run)):
            raise _RunCancelled(_CANCELLED)

    def _report_end(self, run: FlowRun, failure: Exception | None, seconds: float) -> None:
        """Say how a run ended, and tell Prefect if the run's own process could not."""
        state = self._queue.state(run)
        if isinstance(failure, _RunCancelled) or _is_cancelled(state):
            self._end(run, Cancelled(message=_CANCELLED))
        elif failure is None or state.is_completed():
            self._say_of(run, f"{str(state.name).lower()} after {seconds:.0f} s")
        elif isinstance(failure, _RunInterrupted):
            self._queue.repeat(run)
            self._end(run, Cancelled(name="Interrupted", message=_INTERRUPTED))
        elif isinstance(failure, RunKilled):
            self._end(run, Crashed(message=str(failure)))
        else:
            reason = failure_reason(failure)
            if not state.is_failed():
                self._queue.end(run, Failed(message=reason))
            self._say_of(run, f"failed after {seconds:.0f} s: {reason}")

    def _parameters(self, given: dict[str, Any]) -> dict[str, Any]:
        served = {"project": str(self.project.file), "out": str(self.project.out)}
        return add_overrides(served | given, self.overrides)

    def _settings_of(self, given: dict[str, Any]) -> FallbackSettings:
        return read_fallback_settings(*project_parameters(self._parameters(given)), self.project.settings.alerts)

    def _sleep_until_next_poll(self) -> None:
        end = time.monotonic() + _POLL_SECONDS
        while not self._stopping and time.monotonic() < end:
            time.sleep(0.1)

    def _end(self, run: FlowRun, state: State[Any]) -> None:
        self._queue.end(run, state)
        self._say_of(run, f"{str(state.name).lower()}: {state.message}")

    def _say_of(self, run: FlowRun, event: str) -> None:
        self._say(f"{run.name} ({self._deployment(run).name}) {textwrap.shorten(event, _LINE_WIDTH)}")

    def _say(self, line: str) -> None:
        self.say(f"{self._now():%Y-%m-%d %H:%M:%S} {line}")

    def _deployment(self, run: FlowRun) -> Deployment:
        assert run.deployment_id
        return self.deployments[run.deployment_id]

    def _now(self) -> datetime:
        return datetime.now(ZoneInfo(self.project.settings.schedule.timezone))


def _is_cancelled(state: State[Any]) -> bool:
    return state.is_cancelling() or state.is_cancelled()
