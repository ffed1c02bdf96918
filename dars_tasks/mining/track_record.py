"""The track record: what a model from before each outage and withdrawal foretold, against what happened.

No model from before a launch knows the new requirement. So a launch is told backwards, from the sales after it, and has
a slope of its own that the verdict leaves out.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.orders import day_of_number
from ..settings.mining import DemandSettings, DependencySettings
from .dated_sales import Comparison, DatedSales, mines_within_orders
from .events import COMPARISONS, Event, find_events
from .model import pair_matrix
from .record import MINED_DAYS, TRACK_EVENTS, TRACK_RECORD, TrackRecord
from .strengths import mine_strengths
from .verdict import calibration_slope, judge, skill

# The sales are cut after these shares of the orders. An event is foretold from all that came before the last cut before
# it, so the first quarter's events go untested. A model for every event would take as long as many nights.
_CUTS = (0.25, 0.5, 0.75)

Days = tuple[int, int]  # the first and the last


def track_record(
    catalog: Catalog, dated: DatedSales, settings: DependencySettings, demand: DemandSettings
) -> TrackRecord:
    """Mine parts of the sales with the project's settings, and hold them against the events that they did not see."""
    parts = [pl.DataFrame(schema={**COMPARISONS, **MINED_DAYS})]
    for days, events in _events_by_days_to_mine(dated).items():
        parts += _foretell(catalog, dated, days, events, settings, demand)
    comparisons = pl.concat(parts).sort("first_day", "depends_on", "requirement")
    launches = comparisons.filter(event="launch")
    gaps = comparisons.remove(event="launch")

    slope = calibration_slope(gaps, settings.confidence)
    links_within_orders = None
    if not mines_within_orders(dated.purchases, settings):
        links_within_orders = partial(dated.links_within_orders, settings)
    summary = (
        judge(gaps, slope, settings.confidence, links_within_orders),
        sum(gap.event != "launch" for gap in dated.off_sale),
        gaps.n_unique(["depends_on", "first_day"]),
        *slope,
        skill(gaps),
        launches["depends_on"].n_unique(),
        *calibration_slope(launches, settings.confidence),
    )
    return TrackRecord(pl.DataFrame([summary], TRACK_RECORD, orient="row"), comparisons.select(TRACK_EVENTS.names()))


def _events_by_days_to_mine(dated: DatedSales) -> dict[Days, list[Event]]:
    """Give each event the most days that end at a cut before it. A launch gets those from a cut after its flank."""
    orders = dated.purchases.orders
    assert orders is not None
    days = dated.timeline.days
    cuts = [orders.day_after_share(share) for share in _CUTS]
    events: dict[Days, list[Event]] = defaultdict(list)
    for event in find_events(dated):
        if event.kind == "launch":
            if later := [cut for cut in cuts[1:] if days[event.flanks[-1]] <= cut < days[-1]]:
                events[later[0] + 1, int(days[-1])].append(event)
        elif earlier := [cut for cut in cuts if cut < days[event.inside[0]]]:
            events[int(days[0]), earlier[-1]].append(event)
    return events


def _foretell(
    catalog: Catalog,
    dated: DatedSales,
    days: Days,
    events: list[Event],
    settings: DependencySettings,
    demand: DemandSettings,
) -> Iterator[pl.DataFrame]:
    """Mine the sales of these days, and yield the comparisons of each of the events."""
    purchases = dated.purchases.between(*days)
    comparison = Comparison.of(purchases, DatedSales.of(catalog, purchases), settings, demand)
    mined = mine_strengths(catalog, comparison.rows, settings, comparison.beyond_timing).filter(source="mined")
    strength = pair_matrix(mined, "strength", len(catalog))
    # A rival takes its strength's share of those who would buy, who are more than those who do. At most they double.
    loss = np.where(strength > 0, strength, strength / np.maximum(1 + strength, -strength))
    compared = [
        event.compare(dated, strength[:, event.requirement], loss[:, event.requirement])
        for event in events
        if strength[:, event.requirement].any()
    ]
    if compared:
        first, last = map(day_of_number, days)
        yield pl.concat(compared).with_columns(mined_from=first, mined_until=last)
