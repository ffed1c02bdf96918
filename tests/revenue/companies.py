"""Random software companies whose truth is known, and the best that one who knows everything could do for them."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from dars_tasks import plan
from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.purchases import Accounts, Purchases
from dars_tasks.examples.company import Company, Market
from dars_tasks.mining.pipeline import mine
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings

TIER_NAMES = ("basic", "team", "business", "enterprise")


@dataclass(frozen=True)
class Shape:
    """The parameters from which a random company is drawn."""

    features: int = 24
    prospects: int = 2500
    value_error: float = 0.25  # the standard deviation of the logarithm of a stated value over the true one
    tier_shares: tuple = (0.45, 0.37, 0.18)  # of the accounts; the prices are set to bring these about
    buying: float = 0.75  # the share of the prospects who become accounts. With 1, the first tier is free.
    disorder: float = 0.5  # how far today's tiers are from holding the features of big accounts back
    links: int = 3
    add_ons: int = 0
    tuned: bool = False  # whether today's tiers are such that no single change gains
    market: dict = field(default_factory=dict)  # further fields of `Market`


class RandomCompany(Company):
    """A company of a given shape. A third of its features are rarer and dearer, and wanted by big accounts."""

    def __init__(self, shape, seed):
        random = np.random.default_rng([seed, shape.features, shape.prospects])
        size = shape.features
        premium = random.permutation(size) < size / 3
        value = np.where(premium, 12, 6) * random.lognormal(0, 0.45, size)
        share = np.where(premium, random.uniform(0.12, 0.4, size), random.uniform(0.25, 0.75, size))
        loading = np.where(premium, random.uniform(0.5, 0.8, size), random.uniform(0, 0.2, size))

        tiers = len(shape.tier_shares)
        rank = np.argsort(np.argsort(premium + random.normal(0, shape.disorder, size)))
        level = np.searchsorted(np.linspace(0.42, 1, tiers) * size, rank, side="right")  # its cheapest tier
        add_ons = random.permutation(np.flatnonzero(premium))[: shape.add_ons]
        level[add_ons] = tiers
        linked = random.permutation(np.setdiff1d(np.arange(size), add_ons))[: 2 * shape.links].reshape(-1, 2)
        needs = {}
        for pair in linked.tolist():
            needed, feature = sorted(pair, key=lambda member: (level[member], -share[member]))
            needs[feature] = needed
            share[feature] = min(0.8, 1.5 * share[feature])

        super().__init__(Market(value, share, loading, needs, **shape.market), shape.prospects, random.integers(2**32))
        self.today = level <= np.arange(tiers)[:, None]
        self.add_on_prices = {int(feature): round(1.2 * value[feature], 2) for feature in add_ons}
        self.stated_value = value * random.lognormal(0, shape.value_error, size)
        self.tier_names = TIER_NAMES[:tiers]
        self.ids = tuple(f"f{number}" for number in range(size))
        self._set_prices(shape)
        if shape.tuned:
            self.today = _climb(self.today, self.today, lambda packaging: self.choose(packaging)[1].sum(), None)

    def _set_prices(self, shape):
        """Set each step in price so that the shape's share of the prospects takes it, and repeat until all agree."""
        taking_at_least = shape.buying * np.cumsum(shape.tier_shares[::-1])[::-1]
        worth = np.column_stack([np.zeros(len(self.worth)), self.tier_worth(self.today)])
        steps = np.zeros(len(taking_at_least))
        for _, tier in product(range(20), range(len(steps))):
            surplus = worth - np.concatenate([[0], np.cumsum(steps)])
            advantage = surplus[:, tier + 1 :].max(axis=1) - surplus[:, : tier + 1].max(axis=1)
            steps[tier] = max(steps[tier] + np.quantile(advantage, 1 - taking_at_least[tier]), 0.5)
            if shape.buying == 1:
                steps[0] = 0
        self.prices = np.round(np.cumsum(steps), 2)

    def catalog(self):
        unknown = np.full(len(self.ids), np.nan)
        held = [tuple(np.flatnonzero(row).tolist()) for row in self.today]
        for_sale = [tuple(feature for feature in self.add_on_prices if not row[feature]) for row in self.today]
        return Catalog(
            self.ids,
            self.ids,
            self.stated_value,
            unknown,
            unknown,
            today=dict(zip(self.tier_names, held, strict=True)),
            list_prices=dict(zip(self.tier_names, self.prices.tolist(), strict=True)),
            add_ons=dict(zip(self.tier_names, for_sale, strict=True)),
        )

    def purchases(self):
        tiers, bills, add_ons, usage = self.accounts()
        return Purchases(
            csr_array(usage), accounts=Accounts(self.tier_names, self.today, tiers, csr_array(add_ons), bills)
        )

    def frames(self):
        """Return the tables as `plan()` takes them."""
        tiers, bills, add_ons, usage = self.accounts()
        ids = np.array(self.ids)
        users, used = np.nonzero(usage)
        page = {"Feature": ["Price", *self.ids]}
        for name, price, row in zip(self.tier_names, self.prices, self.today, strict=True):
            absent = ["Add-on" if feature in self.add_on_prices else "" for feature in range(len(row))]
            page[name] = [f"{price:.2f}", *np.where(row, "✓", absent).tolist()]
        accounts = {
            "customer": [f"account{number}" for number in range(len(tiers))],
            "tier": np.array(self.tier_names)[tiers],
            "pays": bills,
            "add_ons": [";".join(ids[row]) for row in add_ons],
        }
        return {
            "requirements": pl.DataFrame({"id": self.ids, "value": self.stated_value}),
            "sales": pl.DataFrame({"customer": [f"account{user}" for user in users], "requirement": ids[used]}),
            "accounts": pl.DataFrame(accounts),
            "today": pl.DataFrame(page),
        }

    def best_gain(self, max_changes, start):
        """Return the most that hill climbing on the true revenue gains, from today's tiers or from `start`."""
        today = self.choose(self.today)

        def revenue(packaging):
            return self.respond(packaging, today)[1].sum()

        return max(self.gain(_climb(self.today, first, revenue, max_changes)) for first in (self.today, start))

    def plan(self, max_changes=2, methods=("revenue",), **arguments):
        """Give the company's tables to `plan()`. Further keywords replace its arguments."""
        defaults = {
            "tiers": [{"name": name, "max_changes": max_changes} for name in self.tier_names],
            "settings": {
                "selection": {"methods": methods, "nested": True},
                "dependencies": {"measure": "lost_buyers"},
            },
        }
        return plan(**self.frames() | defaults | arguments)

    def packaging(self, result, method="revenue"):
        """Return the plans of one method as a packaging."""
        items = result.plan_items.filter(method=method)
        return np.array([items.filter(tier=name)["selected"].to_numpy() for name in self.tier_names])


def planted_and_false(company, measure):
    """Mine a company. Return the share of its planted pairs that are found, and how many other pairs are."""
    settings = DependencySettings(measure=measure, placebo=False)
    dependencies = mine(company.catalog(), company.purchases(), ResamplingSettings(), settings).dependencies
    mined = set(map(frozenset, dependencies.select("requirement", "depends_on").rows()))
    planted = set(map(frozenset, company.market.needs.items()))
    return len(mined & planted) / len(planted), len(mined - planted)


def _climb(today, start, revenue, max_changes):
    """Move one feature to another level while that pays, or else take one change back for another."""
    tiers = np.arange(len(today))[:, None]

    def single_moves(packaging):
        for feature, level in product(range(today.shape[1]), range(len(today) + 1)):
            moved = packaging.copy()
            moved[:, [feature]] = level <= tiers
            if max_changes is None or (moved != today).sum(axis=1).max() <= max_changes:
                yield moved

    def swaps(packaging):
        if max_changes is not None:
            for feature in np.flatnonzero((packaging != today).any(axis=0)):
                yield from single_moves(np.where(np.arange(today.shape[1]) == feature, today, packaging))

    best = start
    while True:
        better = max([best, *single_moves(best)], key=revenue)
        if better is best:
            better = max([best, *swaps(best)], key=revenue)
        if better is best:
            return best
        best = better
