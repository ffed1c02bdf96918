"""Seasons: stretches of days in which the shop sold about the same mix of requirements.

Two requirements that were launched together, or that both sell at Christmas, share orders for that reason alone. They
do not within a season, so mining compares only the orders, or the customers, of one.
"""

from dataclasses import replace

import numpy as np
import scipy  # which loads `special` at its first use

from ..domain.catalog import Floats, Ints
from ..domain.orders import NO_DAY
from ..domain.purchases import Purchases
from .timeline import Timeline

# Each further season makes the strata smaller, and so costs evidence and time.
_MOST_SEASONS = 12
# A season is split only if its two parts differ with a p-value below this. Every day is tried, so it is small.
_SPLIT_P_VALUE = 1e-5


def season_starts(timeline: Timeline) -> Ints:
    """Return the first day of each season but the first, by binary segmentation with the likelihood ratio test."""
    splits = {(0, len(timeline.days)): _best_split(timeline.sales)}
    while len(splits) < _MOST_SEASONS:
        start, stop = max(splits, key=lambda season: splits[season][0])
        excess, length = splits[start, stop]
        if excess <= 0:
            break
        del splits[start, stop]
        for part in ((start, start + length), (start + length, stop)):
            splits[part] = _best_split(timeline.sales[slice(*part)])
    return timeline.days[sorted(start for start, _ in splits)[1:]]


def orders_by_season(purchases: Purchases, timeline: Timeline | None) -> Purchases:
    """Return the purchases with a row for each order that holds a requirement, and the season of each."""
    orders = purchases.orders
    assert orders is not None
    segment = None
    if purchases.segment is not None:
        segment = purchases.segment[orders.customer]
    season = None
    if timeline is not None:
        season = _season_of(orders.day, timeline)
    rows = Purchases(
        purchases.baskets, segment, purchases.segments, purchases.together, season=season, placed_by=orders.customer
    )
    return rows.take(np.flatnonzero(np.diff(rows.matrix.indptr)))


def customers_by_season(purchases: Purchases, timeline: Timeline) -> Purchases:
    """Return the purchases with each customer in the season of their last order."""
    assert purchases.orders is not None
    last_day = np.full(purchases.customers, NO_DAY)
    np.maximum.at(last_day, purchases.orders.customer, purchases.orders.day)
    return replace(purchases, season=_season_of(last_day, timeline), orders=None)


def _season_of(days: Ints, timeline: Timeline) -> Ints:
    """Number the season of each day. What has no date is a season of its own."""
    return np.searchsorted(np.append(NO_DAY + 1, season_starts(timeline)), days, side="right")


def _best_split(sales: Floats) -> tuple[float, int]:
    """Return how far the best split of these days passes the test, and how many days its first part has."""
    sold = sales[:, sales.any(axis=0)]
    if min(sold.shape) < 2:
        return 0, 0
    before = np.cumsum(sold, axis=0)
    whole = before[-1]
    statistic = 2 * (_log_likelihood(before[:-1]) + _log_likelihood(whole - before[:-1]) - _log_likelihood(whole))
    best = int(statistic.argmax())
    return float(statistic[best] - scipy.special.chdtri(sold.shape[1] - 1, _SPLIT_P_VALUE)), best + 1


def _log_likelihood(counts: Floats) -> Floats:
    """Return the multinomial log-likelihood of each row of counts, at its own shares."""
    total = counts.sum(axis=-1)
    likelihood: Floats = (counts * np.log(np.maximum(counts, 1))).sum(axis=-1) - total * np.log(np.maximum(total, 1))
    return likelihood
