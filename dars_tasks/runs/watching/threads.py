"""The threads of one run, and stopping them when it is given up."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, thread
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from ...warehouse.attempts import Abandoned

R = TypeVar("R")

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
            for busy in set(self._busy):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(busy.ident or 0), ctypes.py_object(Abandoned))
                # A pool's threads are joined at exit even if they are daemons.
                getattr(thread, "_threads_queues", {}).pop(busy, None)


@contextmanager
def stoppable() -> Iterator[None]:
    """For a job in a pool's thread that has the run's context: it stops with the run, or then never starts."""
    if (threads := _CURRENT.get()) is None:
        yield
        return
    with threads.enlisted():
        yield
