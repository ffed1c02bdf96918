"""The one changing line on which a terminal shows what is going on."""

import time
from collections.abc import Callable
from datetime import timedelta

from rich.console import RenderableType
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from dars_tasks.domain.progress import PartDone
from dars_tasks.report.blocks import printable

_BAR_WIDTH = 20
_SECONDS_BEFORE_BAR = 1.0  # a bar that is gone at once only flickers


class ChangingLine:
    """A spinner and the latest progress line. For long work whose share is known, it adds a bar and the time left."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._spinner = Spinner("dots", style="status.spinner")
        self._line = ""
        self._heard_at = clock()
        self._first: tuple[float, float] = (self._heard_at, 0.0)  # when the work was first heard of, and its share
        self._work_began = self._heard_at

    def update(self, line: str) -> None:
        """Show this line from now on."""
        now = self._clock()
        before = self._line
        if isinstance(line, PartDone) and not (isinstance(before, PartDone) and before.work == line.work):
            self._first = (now, line.share)
            self._work_began = now
            if line.share:  # it has gone on since the line before
                self._work_began = self._heard_at
        self._line = line
        self._heard_at = now

    def __rich__(self) -> RenderableType:
        line = self._line
        cells: list[RenderableType] = [self._spinner, Text(printable(line))]
        if isinstance(line, PartDone) and self._clock() - self._work_began >= _SECONDS_BEFORE_BAR:
            cells += [ProgressBar(total=1, completed=line.share, width=_BAR_WIDTH), Text(self._time_left(line.share))]
        row = Table.grid(padding=(0, 1))
        for place in range(len(cells)):
            row.add_column(no_wrap=place != 1, overflow="fold")
        row.add_row(*cells)
        return row

    def _time_left(self, share: float) -> str:
        """Word how long the rest takes at the pace so far, or return a blank if no pace is known or it has not held."""
        first_at, first_share = self._first
        if share <= first_share:
            return ""
        pace = (self._heard_at - first_at) / (share - first_share)
        seconds = round(self._heard_at + pace * (1 - share) - self._clock())
        if seconds <= 0:
            return ""
        return f"{str(timedelta(seconds=seconds)).removeprefix('0:')} left"
