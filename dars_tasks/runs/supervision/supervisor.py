"""The supervisor of one run: it times the work, ends it if need be, and records and announces the outcome.

Python cannot interrupt native code or a blocked call, but it can kill a process. So the work is done in a child
process, and a run may be killed at any moment without harm to what is stored.
"""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

from ...domain.findings import DarsError
from ...domain.progress import PROGRESS_LOGGER
from ...settings.fallback import FallbackSettings, read_fallback_settings
from ...settings.operation import AlertSettings
from ...warehouse.attempts import Attempt, RunKind, killed_message
from ...warehouse.locking import require_usable_name
from ..alerts.sending import send_or_warn, warn, warn_of_unset_variables
from .child_main import work_on
from .child_process import ChildProcess
from .crash_recovery import announce_failure, announce_killed_runs, store_failed_runs
from .messages import AttemptChanged, ChildMessage, PipeClosed, ProgressLine, Raised, Returned, WorkStarted

R = TypeVar("R")

_SECONDS_TO_LOAD_LIBRARIES = 600
_SECONDS_BETWEEN_CHECKS = 0.1

_CURRENT: ContextVar["Supervisor | None"] = ContextVar("supervisor", default=None)


class TimedOut(DarsError):
    """The run took longer than `execution.timeout`."""


class RunKilled(DarsError):
    """The run's process died, for example because the machine ran out of memory."""


class ChildTraceback(Exception):
    """The traceback of an error in the child process, shown as that error's cause."""


class _Terminated(KeyboardInterrupt):
    """SIGTERM ends a run as tidily as Ctrl-C does. But nobody may be looking, so it is announced."""

    signal = signal.SIGTERM


@contextmanager
def supervise(
    kind: RunKind,
    project: str | Path,
    out: str | Path | None = None,
    overrides: Sequence[str] | None = None,
    *,
    attended: bool = False,
    flow_run_id: str | None = None,
    fallback_alerts: AlertSettings | None = None,
    child: ChildProcess | None = None,
) -> Iterator["Supervisor"]:
    """Supervise one run: whatever fails inside the block is stored and announced. Give the work to `Supervisor.run`.

    A block inside another shares its supervisor, so that a command can cover the start of Prefect's server too.

    Args:
        attended: Someone is at the terminal. No alert is sent, and a mistake found before the warehouse is opened is
            not stored.
        flow_run_id: The run's id in Prefect.
        fallback_alerts: Where to send the alert if the settings are too broken to say.
        child: A process that the caller has started early, and will close.
    """
    if outer := _CURRENT.get():
        outer.attempt.note(flow_run_id=flow_run_id)
        yield outer
        return
    settings = read_fallback_settings(project, out, overrides or (), fallback_alerts)
    attempt = Attempt(
        kind, settings=settings.as_json, timeout=settings.timeout, needs_row=not attended, flow_run_id=flow_run_id
    )
    with ExitStack() as cleanup:
        supervisor = Supervisor(attempt, settings, attended, child, cleanup)
        cleanup.callback(_CURRENT.reset, _CURRENT.set(supervisor))
        cleanup.enter_context(_sigterm_as_exception())
        try:
            supervisor.begin()
            yield supervisor
        except BaseException as error:
            supervisor.record_failure(error)
            raise
        supervisor.record_success()


class Supervisor:
    """The parent's side of one run. `supervise` makes it."""

    def __init__(
        self,
        attempt: Attempt,
        settings: FallbackSettings,
        attended: bool,
        child: ChildProcess | None,
        cleanup: ExitStack,
    ) -> None:
        self.attempt = attempt
        self._settings = settings
        self._attended = attended
        self._child = child
        self._cleanup = cleanup

    def begin(self) -> None:
        """Put the attempt on record in the output folder, and announce earlier runs that were killed."""
        if self._settings.out:
            with suppress(DarsError):  # the work will report it
                require_usable_name(self._settings.out)
                self.attempt.begin(self._settings.out)
        if self._attended:
            self.withhold_alert()
        else:
            warn_of_unset_variables(self._settings.alerts)
        self._announce_killed_runs()

    def start_child(self, preload: Sequence[str] = ()) -> ChildProcess:
        """Start the child process, unless it has been started. It imports `preload` while it waits for the work."""
        if self._child is None:
            self._child = self._cleanup.enter_context(ChildProcess(preload))
        return self._child

    def run(self, work: Callable[[], R], check: Callable[[], None] = lambda: None) -> R:
        """Do the work in the child process, and return its result or raise its error.

        `work` and its result must be picklable. `check` is called several times a second, and stops the run by raising.
        """
        child = self.start_child()
        try:
            child.start_work(partial(work_on, self.attempt, work), self._settings.timeout)
            return cast(R, self._wait_for_result(child, check))
        except BaseException as error:
            self._kill(child)
            self.attempt.fail(error)
            raise

    def withhold_alert(self) -> None:
        """Send no alert if this run fails, because whoever stopped it knows."""
        self.attempt.mark("announced")

    def record_success(self) -> None:
        """Remove the attempt from the output folder, and send the alert about changed plans if one was asked for."""
        self.attempt.remove()
        if not self._attended:
            self._announce_changes()
        self._announce_killed_runs()  # any that was killed while this one waited for it

    def record_failure(self, error: BaseException) -> None:
        """Announce the failure, and see to it that `runs` has its row."""
        attempt, settings = self.attempt, self._settings
        attempt.fail(error)
        if attempt.completed or not (attempt.run_id or attempt.needs_row):
            attempt.mark("published")  # there is nothing left to store
        if isinstance(error, KeyboardInterrupt) and not isinstance(error, _Terminated):
            self.withhold_alert()
        announce_failure(attempt, settings.alerts, settings.file)
        attempt.release()
        self._announce_killed_runs()
        if settings.out:
            store_failed_runs(settings.out)

    def _wait_for_result(self, child: ChildProcess, check: Callable[[], None]) -> object:
        deadline = time.monotonic() + _SECONDS_TO_LOAD_LIBRARIES
        child_is_gone = False
        while True:
            for message in child.receive(_SECONDS_BETWEEN_CHECKS):
                match message:
                    case WorkStarted():
                        deadline = time.monotonic() + self._settings.timeout
                    case Returned(value):
                        return value
                    case Raised(error, traceback):
                        raise error from ChildTraceback(f"\n{traceback}")
                    case PipeClosed():
                        child_is_gone = True
                    case _:
                        self._take_note(message)
            check()
            if time.monotonic() >= deadline:
                self._kill(child)
                self.attempt.note(needs_row=True, timed_out=True)
                raise TimedOut(self.attempt.timeout_message())
            if child_is_gone:
                self._kill(child)
                error = RunKilled(f"{killed_message(self.attempt.stage)} {child.describe_exit()}")
                self.attempt.fail(error, was_killed=True)
                raise error

    def _take_note(self, message: ChildMessage) -> None:
        if isinstance(message, ProgressLine):
            logging.getLogger(PROGRESS_LOGGER).info(message.text)
        elif isinstance(message, AttemptChanged):
            self.attempt.update(message.changes)

    def _kill(self, child: ChildProcess) -> None:
        """Kill the child, and learn from its last messages how far it came."""
        child.kill()
        for message in child.receive(0):
            if isinstance(message, AttemptChanged):
                self.attempt.update(message.changes)

    def _announce_killed_runs(self) -> None:
        settings = self._settings
        if settings.out and not self._attended:
            announce_killed_runs(settings.out, settings.alerts, settings.file)

    def _announce_changes(self) -> None:
        attempt, settings = self.attempt, self._settings
        wanted = settings.alerts.on_change or settings.alerts.on_no_plan
        if not (wanted and attempt.kind in ("full", "selection") and attempt.run_id and settings.out):
            return
        from ..alerts.change_alerts import change_alert  # late, since it loads DuckDB and Polars

        try:
            alert = change_alert(settings.out, attempt.run_id, settings.alerts)
        except DarsError as error:
            warn(f"No alert about changes was sent: {error}")
            return
        if alert:
            send_or_warn(settings.alerts, settings.file, alert)


@contextmanager
def _sigterm_as_exception() -> Iterator[None]:
    """Turn SIGTERM into an exception, unless the program handles it already."""

    def terminate(*_: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
