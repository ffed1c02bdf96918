"""How a long stage says how far it has come, without knowing who listens."""

import logging
import time
from collections.abc import Callable

Progress = Callable[[str], None]
PROGRESS_LOGGER = "dars.progress"  # carries the lines from a run, and from its workers, to the terminal
SECONDS_BETWEEN_LINES = 2.0  # often enough for a bar, and seldom enough for a log


def silent(message: str) -> None:
    """Ignore a progress line. This is the listener where none is given."""


class PartDone(str):
    """A progress line that also holds which share of a piece of work is done. A terminal draws it with a bar."""

    __slots__ = ("share", "work")
    work: str  # the same in all lines on one piece of work
    share: float


def part_done(line: str, work: str, share: float) -> PartDone:
    """Return the line, marked with the share of the work that is done."""
    marked = PartDone(line)
    marked.work = work
    marked.share = share
    return marked


def line_of(record: logging.LogRecord) -> str:
    """Return the line that was logged, still a `PartDone` if it was one."""
    if isinstance(record.msg, PartDone):
        return record.msg
    return record.getMessage()


class Meter:
    """Says now and then how far one piece of work has come. Of work that is soon done it says nothing."""

    def __init__(self, progress: Progress, work: str) -> None:
        self._progress = progress
        self._work = work
        self._last_said = time.monotonic()

    def reach(self, share: float) -> None:
        """Note that this share of the work is done."""
        if time.monotonic() - self._last_said >= SECONDS_BETWEEN_LINES:
            self._last_said = time.monotonic()
            self._progress(part_done(f"{self._work} ({share:.0%})", self._work, share))
