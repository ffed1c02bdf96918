"""Demand that is counted only while a requirement was on sale."""

import numpy as np

from ..domain.catalog import Bools, Floats
from ..domain.purchases import Purchases
from .residuals import divide_or_zero
from .timeline import Timeline

# A requirement's share of all the orders while on sale weighs as much as so many recent sales. That steadies the recent
# share of one that sells rarely, and stands in for it where one has long been off sale.
_STEADYING_SALES = 5
# Age is counted from the day by which this share of the orders was placed, so that a mistyped year does not age all.
_NEWEST_SHARE = 0.995


def buyers_on_sale(purchases: Purchases, timeline: Timeline, on_sale: Bools, half_life_days: float | None) -> Floats:
    """Return how many customers would have bought each requirement, had it been on sale throughout.

    That is its share of the orders while it was on sale, times all the orders, times the shop's buyers per sale. The
    last factor keeps a probability a share of the customers, comparable with one that is stated.
    """
    sales = timeline.sales * on_sale
    share = divide_or_zero(sales.sum(axis=0), timeline.orders @ on_sale)
    if half_life_days is not None:
        newest = timeline.days[np.searchsorted(np.cumsum(timeline.orders), _NEWEST_SHARE * timeline.orders.sum())]
        weight = 0.5 ** (np.maximum(newest - timeline.days, 0) / half_life_days)
        recent_at_that_share = share * ((weight * timeline.orders) @ on_sale)
        share *= (weight @ sales + _STEADYING_SALES) / (recent_at_that_share + _STEADYING_SALES)
    buyers_per_sale = purchases.matrix.nnz / max(timeline.sales.sum(), 1)
    buyers: Floats = np.minimum(share * timeline.orders.sum() * buyers_per_sale, purchases.customers)
    # Nothing is known of the time on sale of one that has no dated sale in it.
    return np.where(share > 0, buyers, purchases.buyers)
