"""The code of the child process: it takes one piece of work from its parent, does it and reports back."""

import faulthandler
import gc
import logging
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import IO, TypeVar

from ...domain.progress import PROGRESS_LOGGER, line_of
from ...warehouse.attempts import Attempt
from ..processes import OBJECTS_BETWEEN_COLLECTIONS, take_parent_pipes
from .messages import (
    AttemptChanged,
    ProgressLine,
    Raised,
    Returned,
    WorkOrder,
    WorkStarted,
    read_pickled_message,
    write_message,
)

R = TypeVar("R")

_SECONDS_TO_OUTLIVE_TIMEOUT = 60

_to_parent: IO[bytes] | None = None
_sending = threading.Lock()
_attempt: Attempt | None = None


def current_attempt() -> Attempt | None:
    """Return the attempt that this process works on, or None if it is no supervisor's child."""
    return _attempt


def work_on(attempt: Attempt, work: Callable[[], R]) -> R:
    """Do the work as the supervisor's attempt. The parent hears of each note, even if the disk is full."""
    global _attempt
    _attempt = attempt
    attempt.on_note = lambda changes: _send(AttemptChanged(changes))
    return work()


def main() -> None:
    """Import the modules that the arguments name, then do the work that comes on standard input."""
    global _to_parent
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    from_parent, to_parent = take_parent_pipes()
    _to_parent = os.fdopen(to_parent, "wb")
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen_to_parent, args=(from_parent, orders), daemon=True).start()
    try:
        _defer_unused_parts_of_numpy()
        for module in sys.argv[1:]:
            import_module(module)
        _send(Returned(_carry_out(pickle.loads(orders.get()))))
    except BaseException as error:
        _send(Raised(_picklable(error), traceback.format_exc()))
        os._exit(1)  # a normal exit would wait for solves that still run
    gc.freeze()  # spares the exit a search of all objects


def _defer_unused_parts_of_numpy() -> None:
    """Have NumPy's Fortran tools load only if they are used. SciPy imports all of NumPy, and they are slow to load."""
    numpy = import_module("numpy")
    if "numpy.f2py" in sys.modules:
        return
    spec = find_spec("numpy.f2py")
    if spec is None or spec.loader is None:
        return
    spec.loader = LazyLoader(spec.loader)
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(numpy)["f2py"] = module


def _listen_to_parent(descriptor: int, orders: queue.SimpleQueue[bytes]) -> None:
    """Pass on the parent's order, and end this process as soon as the parent is gone."""
    if order := read_pickled_message(os.fdopen(descriptor, "rb", closefd=False)):
        orders.put(order)
        with suppress(OSError):
            os.read(descriptor, 1)  # returns when the pipe closes
    os._exit(1)


def _carry_out(order: WorkOrder) -> object:
    sys.path[:] = order.import_path
    os.environ.update(order.environment)
    work = pickle.loads(order.pickled_work)
    _forward_progress()
    # If the parent is killed while native code blocks every thread here, only this timer can still free the lock.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    faulthandler.dump_traceback_later(order.timeout + _SECONDS_TO_OUTLIVE_TIMEOUT, exit=True, file=nowhere)
    _send(WorkStarted())
    return work()


def _forward_progress() -> None:
    class Forwarder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            _send(ProgressLine(line_of(record)))

    logger = logging.getLogger(PROGRESS_LOGGER)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(Forwarder())


def _send(message: object) -> None:
    assert _to_parent
    with _sending:
        try:
            write_message(_to_parent, message)
        except OSError:  # the parent is gone
            os._exit(1)


def _picklable(error: BaseException) -> BaseException:
    """Return the error itself if it survives pickling, and otherwise a RuntimeError with its text and notes."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        substitute = RuntimeError(f"{type(error).__name__}: {error}")
        for note in getattr(error, "__notes__", ()):
            substitute.add_note(note)
        return substitute
    return error
