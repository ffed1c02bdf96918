"""Forward backtests, which plan on the past and score by what customers spent afterwards. No model judges them.

The method is evaluation on a rolling origin: each split plans on all the orders up to a day, and is scored on those
from there to the next split's day.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from ..domain.catalog import Bools
from ..domain.findings import bad_input
from ..domain.orders import day_of_number
from ..mining.dated_sales import DatedSales
from .backtest import with_both_methods
from .planning_setup import PlanningSetup

_FIRST_CUT = 0.5  # the share of the orders that the first split plans on
# A requirement that was off sale for more of the later orders takes no part: what it would have earned is unknown.
_MOST_OFF_SALE = 0.2
_FORWARD_BACKTESTS = pl.Schema(
    {
        "split": pl.Int64,
        **dict.fromkeys(("planned_until", "scored_until"), pl.Date),
        **dict.fromkeys(("tier", "method", "status"), pl.String),
        **dict.fromkeys(("spent", "spent_on_all"), pl.Float64),
        "left_out": pl.Int64,
    }
)


@dataclass(frozen=True, eq=False)
class ForwardSplit:
    """The job of making plans on the orders up to one day, and adding up what was spent on them until a later one."""

    planning: PlanningSetup
    number: int
    planned_until: int
    scored_until: int
    takes_part: Bools  # per requirement

    @property
    def name(self) -> str:
        """What progress lines call the job."""
        return f"split {self.number}"

    def run(self) -> pl.DataFrame:
        """Return the split's rows of `forward_backtests`, one per tier and method."""
        catalog, purchases = self.planning.catalog, self.planning.purchases
        later = purchases.between(self.planned_until + 1, self.scored_until).orders
        assert later is not None
        spent = later.quantities.sum(axis=0) * catalog.value * self.takes_part
        # A probability of 0 keeps a requirement from taking up room, and unlike an exclusion it breaks no rule.
        probability = np.where(self.takes_part, catalog.stated_probability, 0)
        planning = replace(self.planning, catalog=replace(catalog, stated_probability=probability))

        split = (self.number, day_of_number(self.planned_until), day_of_number(self.scored_until))
        left_out = int(np.count_nonzero(~self.takes_part))
        rows = []
        for plan in planning.plans(purchases.between(last_day=self.planned_until)):
            on_plan = None
            if plan.score is not None:
                on_plan = spent[plan.score.selected].sum()
            rows.append((*split, plan.tier.name, plan.method, plan.status, on_plan, spent.sum(), left_out))
        return pl.DataFrame(rows, _FORWARD_BACKTESTS, orient="row")


def forward_splits(planning: PlanningSetup, count: int) -> list[ForwardSplit]:
    """Return the jobs of a forward backtest, which share the later half of the orders. Few days give fewer jobs."""
    orders = planning.purchases.orders
    dated = DatedSales.of(planning.catalog, planning.purchases)
    if orders is None or dated is None:
        message = (
            "A forward backtest needs dated orders, and usage or subscriptions are none. If the sales have dates, name "
            'their header in [sales], as columns = { date = "..." }.'
        )
        raise bad_input("backtest", message, "--forward")
    cuts = sorted({orders.day_after_share(share) for share in np.linspace(_FIRST_CUT, 1, count + 1)})
    if len(cuts) < 2:
        message = "Over half of the orders are of the last day, so none is left to score with. Add sales of other days."
        raise bad_input("backtest", message, "--forward")
    splits = []
    for number, (planned_until, scored_until) in enumerate(pairwise(cuts), start=1):
        later = dated.timeline.rows(planned_until + 1, scored_until)
        off_sale = np.average(~dated.on_sale[later], axis=0, weights=dated.timeline.orders[later])
        takes_part = off_sale <= _MOST_OFF_SALE
        splits.append(ForwardSplit(with_both_methods(planning), number, planned_until, scored_until, takes_part))
    return splits
