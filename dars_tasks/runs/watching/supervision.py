"""The time-out, and the one alert at the end of a run.

Python cannot interrupt native code or a blocked call. So the run works in a thread of its own while the caller waits,
and at the time-out or a signal the caller takes the warehouse away from that thread and records the failure itself.
If native code keeps even the caller from running, the process is ended and the sentinel records it.
"""

import faulthandler
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from ...domain.findings import DarsError
from ...settings.salvage import Essentials, essentials
from ...warehouse.attempts import Attempt, Kind
from ...warehouse.locking import require_usable_name
from . import aftermath
from .alerts import Alert, addresses, send_or_warn, unset_variable, warn
from .threads import Threads

R = TypeVar("R")

TICKET = "DARS_RUN_TICKET"  # set by `dars serve` to the id of the flow run

_SECONDS_TO_START = 600  # before the work begins: for Prefect's server
_SECONDS_TO_WAKE = 10
_SECONDS_TO_UNWIND = 0.5
_SECONDS_TO_CONCLUDE = 300

_CURRENT: ContextVar["Watch | None"] = ContextVar("watch", default=None)


class TimedOut(DarsError):
    """The run took longer than `execution.timeout`."""


class _Terminated(KeyboardInterrupt):
    """Ends a run as tidily as Ctrl-C does. But nobody may be looking, so it is announced."""

    signal = signal.SIGTERM


class Watch:
    def __init__(self, kind: Kind, found: Essentials, attended: bool) -> None:
        self.attempt = Attempt(
            kind, settings=found.settings, timeout=found.timeout, needs_row=not attended, flow_run_id=os.getenv(TICKET)
        )
        self.holdings = ExitStack()  # what is taken from the run when it is given up
        self.news: Alert | None = None
        self._found, self._attended = found, attended
        # A served run whose settings are broken leaves its failure to `dars serve`, which knows where to send it.
        self._announces = not attended and bool(addresses(found.alerts) or TICKET not in os.environ)
        self._catching_up: threading.Thread | None = None
        self._concluded = False
        self._expect_within: Callable[[float], None] = lambda seconds: None

    def call(self, body: Callable[[], R]) -> R:
        """Do the run's work. The time-out counts from here."""
        threads, end = Threads(), time.monotonic() + self._found.timeout
        self._expect_within(self._found.timeout)
        future = threads.start(body)
        try:
            while not wait([future], min(end - time.monotonic(), 0.5)).done:  # in steps, to hear of signals
                if time.monotonic() >= end:
                    self.attempt.note(needs_row=True)
                    raise TimedOut(self.attempt.timed_out())
        except BaseException as error:
            self._expect_within(_SECONDS_TO_CONCLUDE)
            self.attempt.fail(error)
            threads.stop()
            wait([future], _SECONDS_TO_UNWIND)
            self.holdings.close()
            raise
        if future.exception():
            threads.stop()  # its queued jobs would go on
        return future.result()

    def _begin(self) -> None:
        found = self._found
        if found.out:
            with suppress(DarsError):  # the run will say so
                require_usable_name(found.out)
                earlier = aftermath.claim_unannounced(found.out) if self._announces else []
                self.attempt.begin(found.out)
                if earlier:
                    arguments = earlier, found.alerts, found.file
                    self._catching_up = threading.Thread(target=aftermath.announce_failures, args=arguments)
                    self._catching_up.start()
        if self._attended:
            self.attempt.mark("announced")
        else:
            for fault in filter(None, map(unset_variable, addresses(found.alerts))):
                warn(f"An alert URL {fault}.")

    def _conclude(self, error: BaseException | None) -> None:
        if self._concluded:
            return
        self._concluded = True
        self._expect_within(_SECONDS_TO_CONCLUDE)
        found, attempt = self._found, self.attempt
        if error is None:
            attempt.remove()
            if self.news and not self._attended:
                send_or_warn(found.alerts, found.file, self.news)
        else:
            attempt.fail(error)
            if attempt.completed or not (attempt.run_id or attempt.needs_row):
                attempt.mark("published")
            if self._attended or (isinstance(error, KeyboardInterrupt) and not isinstance(error, _Terminated)):
                attempt.mark("announced")
            elif self._announces:
                aftermath.announce_failures([attempt], found.alerts, found.file)
            attempt.release()
            if found.out and not attempt.has("published"):
                aftermath.store(found.out)
        if self._catching_up:
            self._catching_up.join()
        if self._announces and found.out:  # one that was killed while this one waited for it
            aftermath.announce_failures(aftermath.claim_unannounced(found.out), found.alerts, found.file)


def current() -> Watch | None:
    return _CURRENT.get()


@contextmanager
def watch(
    kind: Kind,
    project: str | Path,
    out: str | Path | None = None,
    overrides: Sequence[str] | None = None,
    *,
    attended: bool = False,
    own_process: bool = False,
) -> Iterator[Watch]:
    """Whatever fails inside is stored and announced, bad settings too. Give the work to `Watch.call`.

    An `attended` run has someone at the terminal: it sends nothing, and a mistake found before it opens the warehouse
    is not stored. With `own_process`, SIGTERM ends it tidily and a frozen run exits with status 1. A watch inside
    another is that same one, so that a command can cover the start of Prefect too.
    """
    with ExitStack() as stack:
        watching = current()
        if watching is None:
            watching = Watch(kind, essentials(project, out, overrides or ()), attended)
            watching._begin()
            stack.callback(_CURRENT.reset, _CURRENT.set(watching))
            order = {"project": str(project), "out": out and str(out), "overrides": list(overrides or ())}
            own_process = own_process or TICKET in os.environ
            watching._expect_within = stack.enter_context(_backstop(watching.attempt, order, own_process))
            watching._expect_within(_SECONDS_TO_START)
            if own_process:
                stack.enter_context(_tidy_termination())
        try:
            yield watching
        except BaseException as error:
            watching._conclude(error)
            raise
        watching._conclude(None)


@contextmanager
def _backstop(attempt: Attempt, order: dict[str, Any], own_process: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that says within how many seconds it will be called again, or else the process be ended."""
    folder = attempt.folder and str(attempt.folder)
    with ExitStack() as stack:
        sentinel = None
        with suppress(OSError):
            command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("sentinel.py"))]
            sentinel = stack.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True)
            )
            stack.callback(sentinel.kill)
        nowhere = stack.enter_context(open(os.devnull, "w"))  # noqa: PTH123

        def tell(line: object) -> None:
            if sentinel and sentinel.stdin:
                with suppress(OSError):
                    sentinel.stdin.write(f"{json.dumps(line)}\n".encode())

        def expect_within(seconds: float) -> None:
            tell(seconds)
            if own_process:  # its timer needs no interpreter
                faulthandler.dump_traceback_later(seconds + _SECONDS_TO_WAKE, exit=True, file=nowhere)

        if own_process:
            stack.callback(faulthandler.cancel_dump_traceback_later)
        tell(order | {"pid": os.getpid(), "folder": folder, "module": aftermath.__name__})
        yield expect_within


@contextmanager
def _tidy_termination() -> Iterator[None]:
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
