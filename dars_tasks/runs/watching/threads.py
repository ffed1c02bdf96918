"""The threads of one run, and stopping them when it is given up."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, thread
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from typing import TypeVar

from ...warehouse.attempts import Abandoned

R = TypeVar("R")

_SECONDS_FOR_A_START = 1.0
_SECONDS_TO_RETRY = 0.05

_CURRENT: ContextVar["Threads | None"] = ContextVar("threads", default=None)


class Threads:
    def __init__(self) -> None:
        self._busy: list[threading.Thread] = []
        self._stopped = False
        self._lock = threading.Lock()

    def start(self, body: Callable[[], R]) -> Future[R]:
        """In a thread that the interpreter does not wait for at its exit."""
        future: Future[R] = Future()

        def work() -> None:
            _CURRENT.set(self)
            try:
                with self.enlisted():
                    result = body()
            except BaseException as error:
                future.set_exception(error)
            else:
                future.set_result(result)

        threading.Thread(target=copy_context().run, args=(work,), name="dars-run", daemon=True).start()
        return future

    @contextmanager
    def enlisted(self) -> Iterator[None]:
        with self._lock:
            if self._stopped:
                raise Abandoned
            self._busy.append(threading.current_thread())
        try:
            yield
        finally:
            with self._lock:
                self._busy.remove(threading.current_thread())

    def stop(self) -> None:
        """Each raises Abandoned at its next line of Python. One in native code or a blocked call gets there later."""
        with self._lock:
            self._stopped = True
            if self._busy:
                self._persist()
        for busy in set(self._busy):
            self._interrupt(busy)

    def _interrupt(self, busy: threading.Thread) -> None:
        with self._lock, _none_starting():
            if busy in self._busy:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(busy.ident or 0), ctypes.py_object(Abandoned))
                # A pool's threads are joined at exit even if they are daemons.
                getattr(thread, "_threads_queues", {}).pop(busy, None)

    def _persist(self) -> None:
        """What a finalizer or a solver's callback raises is printed and dropped. So it is raised again after that."""
        earlier = sys.unraisablehook

        def hook(dropped: "sys.UnraisableHookArgs") -> None:
            if dropped.exc_type is Abandoned and threading.current_thread() in self._busy:
                again = threading.Timer(_SECONDS_TO_RETRY, self._interrupt, [threading.current_thread()])
                again.daemon = True
                again.start()
            else:
                earlier(dropped)

        sys.unraisablehook = hook


@contextmanager
def _none_starting() -> Iterator[None]:
    """Python 3.11 takes a thread that has not yet run for the one that started it, and would interrupt that instead."""
    end = time.monotonic() + _SECONDS_FOR_A_START
    while True:
        with getattr(threading, "_active_limbo_lock", nullcontext()):
            if not getattr(threading, "_limbo", None) or time.monotonic() > end:
                yield
                return
        time.sleep(0.0001)


@contextmanager
def stoppable() -> Iterator[None]:
    """For a job in a pool's thread that has the run's context: it stops with the run, or then never starts."""
    if (threads := _CURRENT.get()) is None:
        yield
        return
    with threads.enlisted():
        yield
