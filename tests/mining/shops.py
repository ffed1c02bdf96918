"""Simulated shops with dated orders and outages, in which it is known whether one item needs another.

Items 2k and 2k + 1 are a pair, for the first few k. The first of each pair is now and then off sale, and the kind of
shop says what ties the second to it.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.special import expit

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.orders import Orders, day_number
from dars_tasks.domain.purchases import Purchases
from dars_tasks.mining.pipeline import mine
from dars_tasks.settings.mining import DemandSettings, DependencySettings, ResamplingSettings

FIRST_DAY = day_number(date(2024, 1, 1))
KINDS = {
    "links": "an order that lacks the first gives up the second, with the chance 0.6",
    "none": "nothing",
    "taste": "some shoppers want both, and buy either without the other",
    "season": "both sell best at one time of the year, and the first is off sale at the worst",
    "season past its peak": "both sell best at one time of the year, and the first is withdrawn just after it",
    "sharp season": "the second's sales halve in just the weeks in which the first is off sale",
    "seasonal taste": "the shoppers who want both come at one time of the year, and the first is withdrawn as they go",
}
NEW_PROJECT = {"measure": "lost_buyers", "switching": True, "within": "orders", "own_part": True, "track_record": True}
ON_SALE = DemandSettings(on_sale=True, half_life_days=49)


@dataclass
class DatedShop:
    """A row of yes and no for each order, with its customer and its day from 0."""

    baskets: np.ndarray
    customer: np.ndarray
    day: np.ndarray

    @property
    def ids(self):
        return tuple(f"i{number}" for number in range(self.baskets.shape[1]))

    def catalog(self, **stated):
        ones = np.ones(len(self.ids))
        return Catalog(self.ids, self.ids, ones, ones, ones * np.nan, **stated)

    def purchases(self):
        orders = Orders(csr_array(self.baskets.astype(float)), self.customer, FIRST_DAY + self.day)
        return Purchases(csr_array((self.customer.max() + 1, len(self.ids)), dtype=bool), orders=orders).between()

    def mined(self, demand=ON_SALE, **settings):
        settings = DependencySettings(**{"placebo": False, **NEW_PROJECT, **settings})
        return mine(self.catalog(), self.purchases(), ResamplingSettings(mode="never"), settings, demand=demand)

    def requirements(self):
        return pl.DataFrame({"id": self.ids, "value": 1.0 + np.arange(len(self.ids)) % 5})

    def sales(self):
        order, item = np.nonzero(self.baskets)
        columns = {
            "customer": pl.Series(self.customer[order]).cast(str),
            "order": order + 1000,
            "date": pl.Series(FIRST_DAY + self.day[order], dtype=pl.Int32).cast(pl.Date),
            "requirement": pl.Series(self.ids).gather(item),
        }
        return pl.DataFrame(columns)


def simulate_shop(kind, seed, orders=12_000, customers=2_000, items=24, pairs=8, days=364):
    """Draw a shop of one of the `KINDS`. Its customers differ in appetite, and each has favourites."""
    assert kind in KINDS
    random = np.random.default_rng(seed)
    day = np.sort(random.integers(days, size=orders))
    customer = np.unique(random.integers(customers, size=orders), return_inverse=True)[1]
    odds = random.normal(-2.2, 0.3, items) + random.normal(0, 0.5, (orders, 1))
    odds += random.normal(0, 0.5, (customer.max() + 1, items))[customer]
    on_sale = np.ones((orders, items), dtype=bool)
    for first in range(0, 2 * pairs, 2):
        both = [first, first + 1]
        worst = random.integers(days // 3, days - 30)
        gaps = [(start, start + random.integers(10, 22)) for start in random.integers(days // 4, days - 25, 2)]
        if kind == "taste":
            odds[:, both] += 3 * (random.random((orders, 1)) < 0.15) - 0.7
        elif kind == "season":
            odds[:, both] -= 1.2 * np.cos(2 * np.pi * (day[:, None] - worst) / (days / 2))
            gaps = [(middle - 14, middle + 14) for middle in (worst - days // 2, worst, worst + days // 2)]
        elif kind == "season past its peak":
            odds[:, both] += 2 * np.exp(-(((day[:, None] - worst + 15) / 30) ** 2)) - 0.5
            gaps = [(worst, days), *gaps[:1]]
        elif kind == "sharp season":
            gaps = [(start, start + 35) for start in range(worst % 120, days, 120)]
            odds[:, first + 1] -= 0.8 * ((day - worst) % 120 < 35)
        elif kind == "seasonal taste":
            in_season = 0.02 + 0.3 * np.exp(-(((day[:, None] - worst + 45) / 45) ** 2))
            odds[:, both] += 3 * (random.random((orders, 1)) < in_season) - 0.7
            gaps = [(worst, days)]
        for start, stop in gaps:
            on_sale[(day >= start) & (day < stop), first] = False
    if kind == "links":
        odds[:, : 2 * pairs] += 0.8
    baskets = (random.random(odds.shape) < expit(odds)) & on_sale
    if kind == "links":
        baskets[:, 1 : 2 * pairs : 2] &= baskets[:, : 2 * pairs : 2] | (random.random((orders, pairs)) >= 0.6)
    sold = baskets.any(axis=1)
    return DatedShop(baskets[sold], customer[sold], day[sold])
