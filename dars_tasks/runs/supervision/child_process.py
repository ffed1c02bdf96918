"""The parent's handle on the process that does a run's work."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

from ..processes import QUICK_START_ENVIRONMENT, detached_process_options
from .messages import ChildMessage, PipeClosed, WorkOrder, read_pickled_message, write_message

_SECONDS_TO_EXIT = 10
_CHILD_CODE = f"from {__package__}.child_main import main; main()"


def start_interpreter(preload: Sequence[str]) -> subprocess.Popen[bytes]:
    """Start a new Python that runs child_main.py, with a pipe in each direction."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _CHILD_CODE, *preload],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=QUICK_START_ENVIRONMENT | dict(os.environ),
        **detached_process_options(),
    )


class ChildProcess:
    """A Python process that waits for one piece of work, and ends when its parent does.

    It imports the modules in `preload` while it waits, so that starting it early hides the time that they take.
    `multiprocessing` is no alternative: it would run the caller's main script a second time.
    """

    def __init__(self, preload: Sequence[str] = ()) -> None:
        self._process = start_interpreter(preload)
        self._has_work = False
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read_messages, name="dars-child-reader", daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start_work(self, work: Callable[[], object], timeout: float) -> None:
        """Hand the child its work, which must be picklable. It goes through a pipe, so it may hold secrets."""
        assert self._process.stdin
        order = WorkOrder(pickle.dumps(work), timeout, list(sys.path), dict(os.environ))
        self._has_work = True
        with suppress(OSError):  # the child is dead, which `receive` reports
            write_message(self._process.stdin, order)

    def receive(self, seconds: float) -> list[ChildMessage]:
        """Return the messages that have arrived. If there are none, wait this long for the first."""
        try:
            pickled = [self._inbox.get(timeout=seconds)]
        except queue.Empty:
            return []
        pickled += [self._inbox.get() for _ in range(self._inbox.qsize())]
        return [pickle.loads(message) for message in pickled]

    def kill(self) -> None:
        """End the child at once, with the processes that it started. Its last messages can still be received."""
        if self._process.returncode is not None:
            return
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._reader.join(_SECONDS_TO_EXIT)
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def close(self) -> None:
        """Give a child that has done its work a moment to clean up, and then end it."""
        if self._has_work:
            self._reader.join(_SECONDS_TO_EXIT)
        self.kill()

    def describe_exit(self) -> str:
        """Say how the child ended, in a sentence for the user."""
        status = self._process.returncode
        if status >= 0:
            return f"Its process ended with status {status}."
        if sys.platform != "win32" and status == -signal.SIGKILL:
            return f"Its process was killed by signal {-status}. The machine may have run out of memory."
        return f"Its process was killed by signal {-status}."

    def _read_messages(self) -> None:
        """Move messages into the inbox. This takes a thread, since Windows cannot wait on a pipe with a time limit."""
        assert self._process.stdout
        with self._process.stdout as pipe:
            while message := read_pickled_message(pipe):
                self._inbox.put(message)
        self._inbox.put(pickle.dumps(PipeClosed()))
