"""When each requirement was off sale: as you state it, or as the gaps in its sales show."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from ..domain.catalog import Bools, Catalog, Floats
from .timeline import Timeline

# The pace at which a requirement sells around a gap is taken from so many of its sales on either side.
_NEARBY_SALES = 12
# A gap of so many days or fewer may be a long weekend of the few who buy it.
_LONGEST_LULL = 3
# The chance that a requirement that was always on sale, at a steady pace, is given an outage.
_FALSE_OUTAGE = 0.02
# The same for a launch or a withdrawal. It is smaller, since a false one may hide most of the time.
_FALSE_END = 0.001

OFF_SALE = pl.Schema(
    {"requirement": pl.Int64, "event": pl.String, "first_day": pl.Date, "last_day": pl.Date, "source": pl.String}
)


class OffSale(NamedTuple):
    """Days on which a requirement was not on sale: before its launch, in an outage, or after its withdrawal."""

    requirement: int
    event: Literal["launch", "outage", "withdrawal"]
    first_day: int
    last_day: int
    source: Literal["stated", "inferred"]


def find_off_sale(catalog: Catalog, timeline: Timeline) -> list[OffSale]:
    """Return the times off sale within the days of the sales. Nothing is inferred where periods are stated."""
    found: list[OffSale] = []
    for requirement in range(len(catalog)):
        source: Literal["stated", "inferred"]
        if requirement in catalog.on_sale:
            source, gaps = "stated", _stated_gaps(catalog.on_sale[requirement], timeline)
        else:
            source, gaps = "inferred", _unlikely_gaps(timeline.sales[:, requirement], timeline)
        for first_day, last_day in gaps:
            found.append(OffSale(requirement, _event(first_day, last_day, timeline), first_day, last_day, source))
    return found


def on_sale_days(off_sale: Sequence[OffSale], timeline: Timeline) -> Bools:
    """Return whether each requirement was on sale on each day, in the shape of the timeline's sales."""
    on_sale = np.ones(timeline.sales.shape, dtype=bool)
    for gap in off_sale:
        on_sale[timeline.rows(gap.first_day, gap.last_day), gap.requirement] = False
    return on_sale


def off_sale_rows(off_sale: Sequence[OffSale]) -> pl.DataFrame:
    """Return the rows of the table `off_sale`, with the requirements by position."""
    return pl.DataFrame(list(map(tuple, off_sale)), OFF_SALE, orient="row")


def _event(first_day: int, last_day: int, timeline: Timeline) -> Literal["launch", "outage", "withdrawal"]:
    if first_day == timeline.days[0]:
        return "launch"
    if last_day == timeline.days[-1]:
        return "withdrawal"
    return "outage"


def _stated_gaps(periods: Sequence[tuple[int, int]], timeline: Timeline) -> Iterator[tuple[int, int]]:
    """Yield the first and last day of each stretch of the sales that lies in none of these periods."""
    uncovered, end = int(timeline.days[0]), int(timeline.days[-1])
    for first_day, last_day in sorted(periods):
        if uncovered < first_day and uncovered <= end:
            yield uncovered, min(first_day - 1, end)
        uncovered = max(uncovered, last_day + 1)
    if uncovered <= end:
        yield uncovered, end


def _unlikely_gaps(sales: Floats, timeline: Timeline) -> Iterator[tuple[int, int]]:
    """Yield the first and last day of each gap in one requirement's daily sales that is too long for chance.

    Time is counted in the shop's orders, so a closed shop is no gap. If k sales took n orders, the chance that none of
    the next m orders has one is (1 + m / n) ** -k, which allows for how little k sales say of the pace.
    """
    sold = np.flatnonzero(sales)
    if not len(sold):
        return
    # Gap g lies before the day sold[g], and the last one after all sales. Its rows run from `start` to before `stop`.
    start = np.append(0, sold + 1)
    stop = np.append(sold, len(sales))
    orders_before = np.append(0, np.cumsum(timeline.orders))
    sales_before = np.append(0, np.cumsum(sales))
    back = np.maximum(np.searchsorted(sales_before, sales_before[start] - _NEARBY_SALES, side="right") - 1, sold[0])
    back = np.minimum(back, start)
    ahead = np.minimum(np.searchsorted(sales_before, sales_before[stop] + _NEARBY_SALES), sold[-1] + 1)
    ahead = np.maximum(ahead, stop)
    in_gap = orders_before[stop] - orders_before[start]
    nearby_orders = orders_before[ahead] - orders_before[back] - in_gap
    nearby_sales = sales_before[ahead] - sales_before[back] - 1  # less the one at which the count was made to stop
    surprise = nearby_sales * np.log1p(in_gap / nearby_orders)

    needed = np.full(len(start), np.log(max(len(sold) / _FALSE_OUTAGE, 1 / _FALSE_END)))
    needed[[0, -1]] = -np.log(_FALSE_END)
    first_days = np.append(timeline.days[0], timeline.days[sold] + 1)
    last_days = np.append(timeline.days[sold] - 1, timeline.days[-1])
    for gap in np.flatnonzero((surprise >= needed) & (last_days - first_days + 1 > _LONGEST_LULL)):
        yield int(first_days[gap]), int(last_days[gap])
