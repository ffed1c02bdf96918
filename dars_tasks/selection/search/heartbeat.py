"""Progress reports from long searches."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from math import isfinite
from threading import Event, Thread
from time import monotonic

from ...domain.progress import PROGRESS_LOGGER, Progress
from ..request import Request

# The shortest pause between reports. Later pauses are this share of the time so far, so that a log stays short.
SECONDS_BETWEEN = 3.0
_PAUSE_SHARE = 0.2

# Whoever is given the reports of the searches in this context.
listener: ContextVar[Progress] = ContextVar("listener", default=logging.getLogger(PROGRESS_LOGGER).info)


@contextmanager
def heartbeat(request: Request, value_and_bound: Callable[[], tuple[float, float]]) -> Iterator[None]:
    """Report the incumbent's value and gap every few seconds while the block runs.

    The reports come from a thread of their own, since a solver may occupy this one for minutes.
    """
    ended = Event()
    started = monotonic()

    def report() -> None:
        while not ended.wait(max(SECONDS_BETWEEN, _PAUSE_SHARE * (monotonic() - started))):
            value, bound = value_and_bound()
            listener.get()(_describe(request, value, bound, monotonic() - started))

    thread = Thread(target=copy_context().run, args=(report,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _describe(request: Request, value: float, bound: float, seconds: float) -> str:
    """Word one report, such as "solving plus (dars), 6 s: value 21.98, gap 3.30%"."""
    names = ", ".join(tier.name for tier in request.tiers)
    opening = f"solving {names} ({request.method}), {seconds:.0f} s"
    if not isfinite(value):
        return f"{opening}: no plan yet"
    gap = 0.0
    if bound > value:
        gap = (bound - value) / max(abs(bound), abs(value))
    if not isfinite(gap):
        return f"{opening}: value {value:,.2f}"
    return f"{opening}: value {value:,.2f}, gap {gap:.2%}"
