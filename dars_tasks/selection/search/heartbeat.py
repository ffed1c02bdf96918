"""Long searches say how far they have come."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from math import isfinite
from threading import Event, Thread
from time import monotonic

from ...domain.progress import Progress
from ..request import Request

SECONDS_BETWEEN = 3.0
# The value of the best plan so far, and the bound.
Standing = Callable[[], tuple[float, float]]

listener: ContextVar[Progress] = ContextVar("listener", default=logging.getLogger("dars.progress").info)


@contextmanager
def heartbeat(request: Request, standing: Standing) -> Iterator[None]:
    """Reports from a thread of its own, since a solver may keep this one for minutes."""
    over, started = Event(), monotonic()

    def beat() -> None:
        # The pauses grow, so that a log stays short.
        while not over.wait(max(SECONDS_BETWEEN, (monotonic() - started) / 5)):
            listener.get()(_describe(request, *standing(), monotonic() - started))

    thread = Thread(target=copy_context().run, args=(beat,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _describe(request: Request, value: float, bound: float, seconds: float) -> str:
    opening = f"solving {', '.join(tier.name for tier in request.tiers)} ({request.method}), {seconds:.0f} s"
    if not isfinite(value):
        return f"{opening}: no plan yet"
    gap = max(bound - value, 0.0) / (max(abs(bound), abs(value)) or 1.0)
    return f"{opening}: value {value:,.2f}, gap {gap:.2%}" if isfinite(gap) else f"{opening}: value {value:,.2f}"
