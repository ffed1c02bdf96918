"""How well each tier holds what customers have. It is counted from the sales, without any model.

A tier *covers* a customer if it holds all of their requirements, and *reaches* them if it holds at least one.
"""

from collections.abc import Sequence
from math import inf

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints
from ..domain.plan import TODAY, Plan
from ..domain.purchases import Purchases
from ..settings.selection import SelectionSettings

_FIT = pl.Schema(
    dict.fromkeys(("tier", "method", "segment"), pl.String)
    | dict.fromkeys(("customers", "covered", "reached"), pl.Int64)
)
_SHIFTS = pl.Schema(
    dict.fromkeys(("segment", "today_tier", "planned_tier", "shift"), pl.String) | {"customers": pl.Int64}
)

# A bitset has a bit for each of up to 64 selections, so that one pass over the purchases tests them all.
_Bitsets = NDArray[np.uint64]
_BITSET_SIZE = 64
_BIT_NUMBERS = np.arange(_BITSET_SIZE, dtype=np.uint64)


class _Buyers:
    """The customers who have at least one listed requirement.

    They are counted in groups: group 0 is all of them, and each segment follows.
    """

    def __init__(self, purchases: Purchases) -> None:
        pointers = purchases.matrix.indptr
        has_any = np.diff(pointers) > 0
        self._starts = pointers[:-1][has_any]
        self._requirements = purchases.matrix.indices
        self.group_names: list[str | None] = [None, *purchases.segments]
        # The group of each customer's segment, or 0 for a customer who has none.
        self.group: Ints = np.zeros(len(self._starts), dtype=np.int64)
        if purchases.segment is not None:
            self.group += purchases.segment[has_any] + 1

    def __len__(self) -> int:
        return len(self._starts)

    def covered_by(self, selections: Sequence[Bools]) -> _Bitsets:
        """Return for each customer the selections that hold all of their requirements."""
        return self._combine(selections, np.bitwise_and)

    def reached_by(self, selections: Sequence[Bools]) -> _Bitsets:
        """Return for each customer the selections that hold any of their requirements."""
        return self._combine(selections, np.bitwise_or)

    def count(self, bitsets: _Bitsets, bits: int) -> Ints:
        """Count the customers who have each of the first bits set. The result has a row per group."""
        distinct = pl.DataFrame({"group": self.group, "bitset": bitsets}).group_by("group", "bitset").len()
        is_set = (distinct["bitset"].to_numpy()[:, None] >> _BIT_NUMBERS[:bits]) & np.uint64(1)
        customers = is_set.astype(np.int64) * distinct["len"].to_numpy()[:, None]
        counts = np.zeros((len(self.group_names), bits), dtype=np.int64)
        np.add.at(counts, distinct["group"].to_numpy(), customers)
        counts[0] = counts.sum(axis=0)
        return counts

    def _combine(self, selections: Sequence[Bools], operation: np.ufunc) -> _Bitsets:
        """Make a bitset per requirement of the selections that hold it, and combine those of each customer."""
        own_bits = np.array(selections).astype(np.uint64) << _BIT_NUMBERS[: len(selections), None]
        by_requirement = np.bitwise_or.reduce(own_bits)
        return np.asarray(operation.reduceat(by_requirement[self._requirements], self._starts), dtype=np.uint64)


def customer_tables(
    purchases: Purchases, plans: Sequence[Plan], settings: SelectionSettings
) -> dict[str, pl.DataFrame]:
    """Return the rows of the tables `fit` and `shifts`, by the table's name."""
    return {"fit": fit(purchases, plans), "shifts": shifts(purchases, plans, settings)}


def fit(purchases: Purchases, plans: Sequence[Plan]) -> pl.DataFrame:
    """Count the customers whom each plan covers and reaches, in all and in each segment."""
    if not purchases.customers:
        return pl.DataFrame(schema=_FIT)
    buyers = _Buyers(purchases)
    customers = buyers.count(np.ones(len(buyers), dtype=np.uint64), bits=1)[:, 0].tolist()
    solved = [(plan, plan.score.selected) for plan in plans if plan.score]
    rows = []
    for first in range(0, len(solved), _BITSET_SIZE):
        batch, selections = zip(*solved[first : first + _BITSET_SIZE], strict=True)
        covered = buyers.count(buyers.covered_by(selections), len(batch)).tolist()
        reached = buyers.count(buyers.reached_by(selections), len(batch)).tolist()
        for bit, plan in enumerate(batch):
            for group, segment in enumerate(buyers.group_names):
                counts = customers[group], covered[group][bit], reached[group][bit]
                rows.append((plan.tier.name, plan.method, segment, *counts))
    return pl.DataFrame(rows, _FIT, orient="row")


def shifts(purchases: Purchases, plans: Sequence[Plan], settings: SelectionSettings) -> pl.DataFrame:
    """Count the customers by the cheapest tier that covers them today, and the cheapest that does in the plans."""
    on_sale = [plan for plan in plans if plan.tier.is_on_sale]
    today = [plan for plan in on_sale if plan.method == TODAY]
    planned = [plan for plan in on_sale if plan.method == settings.main_method]
    # With a tier that has no plan, its customers would seem to be driven out.
    if not today or not planned or not purchases.customers or not all(plan.score for plan in planned):
        return pl.DataFrame(schema=_SHIFTS)
    buyers = _Buyers(purchases)
    order = _cheapest_first(today, planned, nested=settings.nested)
    before = _cheapest_cover(buyers, today, order)
    after = _cheapest_cover(buyers, planned, order)
    customers = pl.DataFrame({"group": buyers.group, "before": before, "after": after})
    in_all = customers.with_columns(group=pl.lit(0, dtype=pl.Int64))
    in_segments = customers.filter(pl.col("group") > 0)
    counts = pl.concat([in_all, in_segments]).group_by(customers.columns).len().sort(customers.columns)
    tiers = [*order, None]
    rows = [
        (buyers.group_names[group], tiers[was], tiers[now], _shift(was, now, nowhere=len(order)), count)
        for group, was, now, count in counts.rows()
    ]
    return pl.DataFrame(rows, _SHIFTS, orient="row")


def _cheapest_first(today: Sequence[Plan], planned: Sequence[Plan], *, nested: bool) -> list[str]:
    """Put today's tiers and the planned ones in one order: by list price, and where that does not tell, by size.

    One of today's that has no list price is sold on request, and comes last. A new one follows the next smaller tier.
    """
    by_size = _smallest_first(today, planned, nested=nested)
    tiers = {plan.tier.name: plan.tier for plan in (*planned, *today)}
    if all(tier.list_price is None for tier in tiers.values()):
        return by_size
    prices = {}
    price = 0.0
    for name in by_size:
        tier = tiers[name]
        if tier.list_price is not None:
            price = tier.list_price
        elif tier.today is not None:
            price = inf
        prices[name] = price
    return sorted(by_size, key=prices.__getitem__)


def _smallest_first(today: Sequence[Plan], planned: Sequence[Plan], *, nested: bool) -> list[str]:
    """Order the tiers by their cap or, lacking one, by the sum of their values. A ladder stays in its own order."""
    size = {}
    for plan in (*planned, *today):
        if plan.score is None:
            continue
        if plan.tier.price is None:
            size[plan.tier.name] = plan.score.accumulated_value
        else:
            size[plan.tier.name] = plan.tier.price
    if nested:
        names = [plan.tier.name for plan in planned]
        never_falling = np.maximum.accumulate([size[name] for name in names]).tolist()
        size.update(zip(names, never_falling, strict=True))
    return sorted(size, key=size.__getitem__)


def _cheapest_cover(buyers: _Buyers, plans: Sequence[Plan], order: list[str]) -> Ints:
    """Return for each customer the first place in `order` of a tier that covers them, or its length if none does."""
    cheapest = np.full(len(buyers), len(order))
    for plan in plans:
        if plan.score:
            covered = buyers.covered_by([plan.score.selected]) > 0
            cheapest[covered] = np.minimum(cheapest[covered], order.index(plan.tier.name))
    return cheapest


def _shift(before: int, after: int, nowhere: int) -> str:
    """Name a customer's shift between two places in the order of tiers. `nowhere` is the place of the uncovered."""
    if before == nowhere and after == nowhere:
        return "nowhere"
    if after == nowhere:
        return "lost"
    if before == nowhere:
        return "gained"
    if after > before:
        return "up"
    if after < before:
        return "down"
    return "same"
