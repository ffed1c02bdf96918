"""How well each tier holds what customers have. Counted from the sales: no model has a say."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints
from ..domain.plan import TODAY, Plan
from ..domain.purchases import Purchases
from ..settings.selection import SelectionSettings

FIT = pl.Schema(
    dict.fromkeys(("tier", "method", "segment"), pl.String)
    | dict.fromkeys(("customers", "covered", "reached"), pl.Int64)
)
SHIFTS = pl.Schema(
    dict.fromkeys(("segment", "today_tier", "planned_tier", "shift"), pl.String) | {"customers": pl.Int64}
)

Words = NDArray[np.uint64]
_BITS = np.arange(64, dtype=np.uint64)


class _Buyers:
    """The customers who have at least one listed requirement."""

    def __init__(self, purchases: Purchases) -> None:
        pointers = purchases.matrix.indptr
        buys = np.diff(pointers) > 0
        self._starts, self._requirements = pointers[:-1][buys], purchases.matrix.indices
        self._names = purchases.segments
        self.segment = np.full(len(self._starts), -1) if purchases.segment is None else purchases.segment[buys]

    def test(self, selections: Sequence[Bools], how: np.ufunc) -> Words:
        """A word per customer, with a bit per selection: whether that holds all (and) or any (or) of theirs."""
        words = np.bitwise_or.reduce(np.array(selections).astype(np.uint64) << _BITS[: len(selections), None])
        return np.asarray(how.reduceat(words[self._requirements], self._starts), dtype=np.uint64)

    def groups(self) -> list[str | None]:
        """None stands for all customers."""
        return [None, *self._names]

    def count(self, words: Words, bits: int) -> Ints:
        """For each group and bit, how many customers have it set."""
        kinds = pl.DataFrame({"segment": self.segment, "word": words}).group_by("segment", "word").len()
        flags = (kinds["word"].to_numpy()[:, None] >> _BITS[:bits]) & np.uint64(1)
        counts = np.zeros((len(self._names) + 1, bits), dtype=np.int64)
        np.add.at(counts, kinds["segment"].to_numpy() + 1, flags.astype(np.int64) * kinds["len"].to_numpy()[:, None])
        counts[0] = counts.sum(axis=0)
        return counts


def customer_tables(
    purchases: Purchases, plans: Sequence[Plan], settings: SelectionSettings
) -> dict[str, pl.DataFrame]:
    return {"fit": fit(purchases, plans), "shifts": shifts(purchases, plans, settings)}


def fit(purchases: Purchases, plans: Sequence[Plan]) -> pl.DataFrame:
    buyers, rows = _Buyers(purchases), []
    solved = [(plan, plan.score.selected) for plan in plans if plan.score and purchases.customers]
    customers = buyers.count(np.ones(len(buyers.segment), dtype=np.uint64), 1)[:, 0]
    for first in range(0, len(solved), len(_BITS)):
        some, selections = zip(*solved[first : first + len(_BITS)], strict=True)
        covered, reached = (
            buyers.count(buyers.test(selections, how), len(some)) for how in (np.bitwise_and, np.bitwise_or)
        )
        rows += [
            (plan.tier.name, plan.method, name, *(int(n) for n in (customers[at], covered[at, bit], reached[at, bit])))
            for bit, plan in enumerate(some)
            for at, name in enumerate(buyers.groups())
        ]
    return pl.DataFrame(rows, FIT, orient="row")


def shifts(purchases: Purchases, plans: Sequence[Plan], settings: SelectionSettings) -> pl.DataFrame:
    """How many customers go from each cheapest tier that covers them today to each in the plan."""
    named = [plan for plan in plans if plan.tier.is_on_sale]
    today, planned = ([plan for plan in named if plan.method == method] for method in (TODAY, settings.main_method))
    # With a tier that has no plan, its customers would seem to be driven out.
    if not today or not planned or not purchases.customers or not all(plan.score for plan in planned):
        return pl.DataFrame(schema=SHIFTS)
    buyers, order = _Buyers(purchases), _cheapest_first(today, planned, nested=settings.nested)
    before, after = (_cheapest_cover(buyers, side, order) for side in (today, planned))
    own = pl.DataFrame({"group": buyers.segment + 1, "before": before, "after": after})
    counts = pl.concat([own.with_columns(group=pl.col("group") * 0), own.filter(pl.col("group") > 0)])
    groups, tiers = buyers.groups(), [*order, None]
    rows = [
        (groups[group], tiers[was], tiers[now], _shift(was, now, len(order)), customers)
        for group, was, now, customers in counts.group_by(counts.columns).len().sort(counts.columns).rows()
    ]
    return pl.DataFrame(rows, SHIFTS, orient="row")


def _cheapest_first(today: Sequence[Plan], planned: Sequence[Plan], *, nested: bool) -> list[str]:
    """One order for both sides: a ladder's own, else by price limit, or by price where there is no limit."""
    price = {
        plan.tier.name: plan.score.accumulated_value if plan.tier.price is None else plan.tier.price
        for plan in (*planned, *today)
        if plan.score
    }
    if nested:
        names = [plan.tier.name for plan in planned]
        price |= dict(zip(names, np.maximum.accumulate([price[name] for name in names]).tolist(), strict=True))
    return sorted(price, key=price.__getitem__)


def _cheapest_cover(buyers: _Buyers, plans: Sequence[Plan], order: list[str]) -> Ints:
    """For each customer a place in `order`, or its length if no tier covers them."""
    cheapest = np.full(len(buyers.segment), len(order))
    for plan in plans:
        if plan.score:
            covered = buyers.test([plan.score.selected], np.bitwise_and) > 0
            cheapest[covered] = np.minimum(cheapest[covered], order.index(plan.tier.name))
    return cheapest


def _shift(before: int, after: int, nowhere: int) -> str:
    if nowhere in (before, after):
        return "nowhere" if before == after else "lost" if after == nowhere else "gained"
    return "same" if before == after else "up" if after > before else "down"
