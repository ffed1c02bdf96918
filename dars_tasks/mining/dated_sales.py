"""What the dates and orders of the sales add to mining, and which rows it then compares."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..domain.catalog import Bools, Catalog, Floats
from ..domain.purchases import Purchases
from ..settings.mining import DemandSettings, DependencySettings
from .counts import count_pairs
from .demand import buyers_on_sale
from .lost_buyers import lost_buyers
from .off_sale import OffSale, find_off_sale, on_sale_days
from .packaging import Credible
from .residuals import divide_or_zero
from .seasons import customers_by_season, orders_by_season
from .timeline import Timeline

# A pair's times on sale alone may make it this much commoner or rarer than chance, before it needs further evidence.
_HARMLESS_LIFT = 0.05


@dataclass(frozen=True, eq=False)
class DatedSales:
    """Purchases whose orders have dates, with the times at which each requirement was off sale."""

    catalog: Catalog
    purchases: Purchases
    timeline: Timeline

    @classmethod
    def of(cls, catalog: Catalog, purchases: Purchases) -> "DatedSales | None":
        """Count the sales by day, or return None if the purchases have no dated orders."""
        timeline = Timeline.of(purchases)
        if timeline is None:
            return None
        return cls(catalog, purchases, timeline)

    @cached_property
    def off_sale(self) -> list[OffSale]:
        """The times at which a requirement was off sale."""
        return find_off_sale(self.catalog, self.timeline)

    @cached_property
    def on_sale(self) -> Bools:
        """Whether each requirement was on sale on each day, in the shape of the timeline's sales."""
        return on_sale_days(self.off_sale, self.timeline)

    def buyers(self, demand: DemandSettings) -> Floats | None:
        """Return the buyers that each requirement would have had if always on sale, if the settings count those."""
        if not demand.counts_on_sale:
            return None
        return buyers_on_sale(self.purchases, self.timeline, self.on_sale, demand.half_life_days)

    def links_within_orders(self, settings: DependencySettings) -> Credible:
        """Mark the pairs that are linked within the orders of one season, which no shared time on sale can cause."""
        rows = orders_by_season(self.purchases, self.timeline)
        shares = lost_buyers(rows, count_pairs(rows), settings.model_copy(update={"own_part": False}))
        return Credible.of(shares.rename({"lost_share": "strength"}), rows.matrix.shape[1])

    def beyond_timing(self, settings: DependencySettings) -> Credible | None:
        """Return the pairs that their times on sale do not account for, or None if those are all.

        Customers have both of two requirements that were launched together, and seldom both of one and its successor.
        So such a pair must be linked within orders too.
        """
        weight = self.timeline.orders / self.timeline.orders.sum()
        both_on_sale = (self.on_sale.T * weight) @ self.on_sale
        by_chance = np.outer(both_on_sale.diagonal(), both_on_sale.diagonal())
        excess = divide_or_zero(both_on_sale - by_chance, by_chance)
        np.fill_diagonal(excess, 0)
        if (np.abs(excess) <= _HARMLESS_LIFT).all():
            return None
        linked = self.links_within_orders(settings)
        return Credible((excess <= _HARMLESS_LIFT) | linked.positive, (excess >= -_HARMLESS_LIFT) | linked.negative)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The rows from which dependencies are mined, which are customers or orders."""

    rows: Purchases
    beyond_timing: Credible | None = None  # None if no pair is ruled out by its times on sale

    @classmethod
    def of(
        cls, purchases: Purchases, dated: DatedSales | None, settings: DependencySettings, demand: DemandSettings
    ) -> "Comparison":
        """Choose the rows that the settings ask for, as far as the sales allow."""
        if mines_within_orders(purchases, settings):
            return cls(orders_by_season(purchases, dated.timeline if dated else None))
        if dated is not None and demand.counts_on_sale:
            return cls(customers_by_season(purchases, dated.timeline), dated.beyond_timing(settings))
        return cls(replace(purchases, orders=None))

    @property
    def within(self) -> Literal["customers", "orders"]:
        """What the rows are."""
        if self.rows.placed_by is None:
            return "customers"
        return "orders"


def mines_within_orders(purchases: Purchases, settings: DependencySettings) -> bool:
    """Tell whether the settings ask for that, and the sales allow it. Packaging can be told only among customers."""
    if settings.within != "orders" or settings.measure != "lost_buyers":
        return False
    if purchases.orders is None or purchases.packages is not None or purchases.accounts is not None:
        return False
    return bool((np.diff(purchases.baskets.indptr) > 1).any())
