"""What happened to other requirements while one was off sale, as a difference in differences.

A requirement's orders in the gap are set against those in the weeks on either side, and that ratio against the same
ratio of the requirements that have nothing to do with the gap.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from ..domain.catalog import Floats, Ints
from .dated_sales import DatedSales
from .off_sale import OffSale
from .record import MINED_DAYS, TRACK_EVENTS

# The days on either side of a gap that it is compared with. More would be steadier, but would take in more of a season.
FLANK_DAYS = 25
# A gap of so many days or more is compared only at its edge, like a withdrawal.
_LONG_GAP_DAYS = 84
# A requirement whose share of the orders has sunk to this part of itself by the time of its gap was going out of season
# or out of fashion. What goes with it would have sunk anyway.
_FADED = 0.6
# The unlinked requirements give the trend if they have this share of the sales. Otherwise all give it.
_LEAST_CONTROL_SHARE = 0.2

COMPARISONS = pl.Schema(
    {
        **{name: dtype for name, dtype in TRACK_EVENTS.items() if name not in MINED_DAYS},
        # These are not stored. `odds` is the shop's sales in the gap over those in the flanks. The last three repeat
        # the comparison where nothing was off sale: the flanks, against the weeks beyond them.
        **dict.fromkeys(("loss", "odds", "flank_expected", "flank_seen", "flank_odds"), pl.Float64()),
    }
)


@dataclass(frozen=True, eq=False)
class Event:
    """An outage, withdrawal or launch, with the rows of the timeline that are compared."""

    requirement: int
    kind: Literal["launch", "outage", "withdrawal"]
    inside: Ints  # days off sale
    flanks: Ints  # days on sale beside them
    beyond: Ints  # days on sale beside those

    def compare(self, dated: DatedSales, strength: Floats, loss: Floats) -> pl.DataFrame:
        """Return a row for each requirement that was to lose or gain by the event, and stayed on sale through it.

        `loss` is the share of its orders that each was to lose, which is negative for a gain.
        """
        sales = dated.timeline.sales
        inside, flanks, beyond = (sales[rows].sum(axis=0) for rows in (self.inside, self.flanks, self.beyond))
        stayed = dated.on_sale[np.append(self.inside, self.flanks)].all(axis=0)
        control = stayed & (loss == 0)
        if flanks[control].sum() < _LEAST_CONTROL_SHARE * flanks[stayed].sum():
            control = stayed
        if not (inside[control].any() and flanks[control].any()):
            return pl.DataFrame(schema=COMPARISONS)
        odds = inside[control].sum() / flanks[control].sum()
        stayed_beyond = np.asarray(dated.on_sale[self.beyond].all(axis=0))
        flank_odds = 0.0
        if beyond[control & stayed_beyond].any():
            flank_odds = flanks[control & stayed_beyond].sum() / beyond[control & stayed_beyond].sum()

        linked = np.flatnonzero(stayed & (loss != 0) & (inside + flanks > 0))
        has_beyond = stayed_beyond[linked] & (flank_odds > 0)
        first_day, last_day = dated.timeline.days[self.inside[[0, -1]]].astype("datetime64[D]")
        columns = {
            "requirement": linked,
            "depends_on": np.full(len(linked), self.requirement),
            "event": pl.Series([self.kind] * len(linked), dtype=pl.String),
            "first_day": np.full(len(linked), first_day),
            "last_day": np.full(len(linked), last_day),
            "strength": strength[linked],
            "expected": odds * flanks[linked],
            "foretold": odds * flanks[linked] * (1 - loss[linked]),
            "seen": inside[linked].astype(np.int64),
            "loss": loss[linked],
            "odds": np.full(len(linked), odds),
            "flank_expected": flank_odds * beyond[linked] * has_beyond,
            "flank_seen": flanks[linked] * has_beyond,
            "flank_odds": np.full(len(linked), flank_odds),
        }
        return pl.DataFrame(columns)


def find_events(dated: DatedSales) -> list[Event]:
    """Return the gaps that can test a dependency: the requirement sold steadily beside them."""
    events = [_event(gap, dated) for gap in dated.off_sale]
    return [event for event in events if len(event.inside) and not _had_faded(event, dated)]


def _event(gap: OffSale, dated: DatedSales) -> Event:
    days = dated.timeline.days
    before, after = gap.first_day - days, days - gap.last_day  # how far each day lies from the gap
    is_inside = (before <= 0) & (after <= 0)
    if gap.event == "launch":
        distance = after
        is_inside &= after > -FLANK_DAYS
    elif gap.event == "withdrawal" or gap.last_day - gap.first_day >= _LONG_GAP_DAYS:
        distance = before
        is_inside &= before > -FLANK_DAYS
    else:
        distance = np.maximum(before, after)
    on_sale = dated.on_sale[:, gap.requirement]
    flanks = on_sale & (distance > 0) & (distance <= FLANK_DAYS)
    beyond = on_sale & (distance > FLANK_DAYS) & (distance <= 2 * FLANK_DAYS)
    return Event(gap.requirement, gap.event, *map(np.flatnonzero, (is_inside, flanks, beyond)))


def _had_faded(event: Event, dated: DatedSales) -> bool:
    """Tell whether the requirement sold far less beside the gap than further from it, or not at all."""
    sales, orders = dated.timeline.sales[:, event.requirement], dated.timeline.orders
    near, far = sales[event.flanks].sum(), sales[event.beyond].sum()
    return bool(not near or near * orders[event.beyond].sum() < _FADED * far * orders[event.flanks].sum())
