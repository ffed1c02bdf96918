"""Simulated markets whose dependencies are known, so that a plan can be scored by what customers then buy.

A customer's log-odds of wanting a feature are its popularity, plus their segment's taste, plus their own appetite.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, softmax

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.plan import Tier
from dars_tasks.mining.pipeline import mine
from dars_tasks.selection.planner import solve
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings
from dars_tasks.settings.selection import SelectionSettings
from tests.mining.tables import purchases

_LARGEST_GROUP = 14  # of connected features: a mutual market sums over all its baskets
_PANEL = 50_000  # customers, eight to a byte
_SWEEPS = 40  # of Gibbs sampling
_NODES = np.polynomial.hermite_e.hermegauss(15)  # the Gauss-Hermite quadrature over the appetite
MEASURES = {
    "eells": {"measure": "eells"},
    "lost_buyers": {"measure": "lost_buyers"},
    "with switching": {"measure": "lost_buyers", "switching": True},
    "and own part": {"measure": "lost_buyers", "switching": True, "own_part": True},
}


@dataclass(frozen=True)
class Shape:
    """The parameters from which a random market is drawn."""

    features: int
    customers: int
    dependencies: int
    segments: int = 1
    rivals: float = 0.25  # the share of dependencies that are negative
    appetite: float = 1.0  # its standard deviation
    popularity: float = -0.5  # the mean log-odds


class Market:
    """Random features with planted dependencies. A subclass says how customers respond to those."""

    def __init__(self, shape, seed):
        size = shape.features
        random = np.random.default_rng(seed)
        self.shape = shape
        self._random = random
        self.odds = random.normal(shape.popularity, 0.8, size) + np.zeros((shape.segments, 1))
        if shape.segments > 1:
            self.odds += random.normal(size=self.odds.shape)
        ids = tuple(f"f{number}" for number in range(size))
        self.catalog = Catalog(ids, ids, *random.integers(1, 21, (2, size)).astype(float), np.full(size, np.nan))
        self.strength = np.zeros((size, size))  # entry (i, j): how i depends on j, which always comes earlier
        while np.count_nonzero(self.strength) < shape.dependencies:
            earlier, later = np.sort(random.choice(size, 2, replace=False))
            self.strength[later, earlier] = random.uniform(0.6, 0.95)
            if random.random() < shape.rivals:
                self.strength[later, earlier] *= -1
            if max(map(len, self._groups(np.ones(size, dtype=bool)))) > _LARGEST_GROUP:
                self.strength[later, earlier] = 0
        self._earned = {}

    def sales(self):
        """Draw what a sample of customers buy when everything is on offer."""
        segment, odds = self._customers(self.shape.customers)
        if self.shape.segments == 1:
            segment = None
        return purchases(self._baskets(odds).T, segment)

    def revenue(self, offered):
        """Return the revenue per customer when only these features are on offer."""
        groups = self._groups(offered)
        for group in set(groups) - set(self._earned):
            self._earned[group] = self.shares(list(group)) @ self.catalog.value[list(group)]
        return sum(self._earned[group] for group in groups)

    def _groups(self, offered):
        """Return the connected components of the offered features, whose revenues simply add up."""
        group = {feature: (feature,) for feature in np.flatnonzero(offered).tolist()}
        for one, other in np.argwhere(self.strength * np.outer(offered, offered)).tolist():
            joined = tuple(sorted({*group[one], *group[other]}))
            group |= dict.fromkeys(joined, joined)
        return sorted(set(group.values()))

    def _customers(self, count):
        """Draw each customer's segment, and their log-odds of wanting each feature."""
        segment = self._random.integers(self.shape.segments, size=count)
        return segment, self.odds[segment].T + self._random.normal(0, self.shape.appetite, count)


class OneWay(Market):
    """A customer who lacks what a feature needs, or has its rival, gives it up with the strength as the chance."""

    def __init__(self, shape, seed):
        super().__init__(shape, seed)
        wants, insisting = self._inclinations(self._customers(_PANEL)[1])
        self._panel = np.packbits(wants, axis=1), {pair: np.packbits(row) for pair, row in insisting.items()}

    def shares(self, offered):
        """Return the share of a fixed panel of customers who buy each of the offered features."""
        return np.bitwise_count(self._buy(*self._panel, offered)[offered]).sum(axis=1) / _PANEL

    def _baskets(self, odds):
        return self._buy(*self._inclinations(odds), range(len(odds)))

    def _inclinations(self, odds):
        """Draw who wants each feature, and for each dependency who insists on it."""
        wants = self._random.random(odds.shape) < expit(odds)
        insisting = {}
        for i, j in np.argwhere(self.strength):
            insisting[i, j] = self._random.random(odds.shape[1]) < abs(self.strength[i, j])
        return wants, insisting

    def _buy(self, wants, insisting, offered):
        """Return who buys each feature. It works alike on booleans and on packed bits."""
        has = np.zeros_like(wants)
        for i in offered:
            has[i] = wants[i]
            for j in np.flatnonzero(self.strength[i]):
                if self.strength[i, j] > 0:
                    has[i] &= ~(insisting[i, j] & ~has[j])
                else:
                    has[i] &= ~(insisting[i, j] & has[j])
        return has


class Mutual(Market):
    """Having either of a pair shifts the log-odds of the other by four times the strength, centred."""

    def __init__(self, shape, seed):
        super().__init__(shape, seed)
        self._shifts = 4 * (self.strength + self.strength.T)
        self.odds -= self._shifts.sum(axis=1) / 2

    def shares(self, offered):
        """Return the share who buy each offered feature, by a sum over all baskets and a quadrature over appetite."""
        # Each basket is the binary digits of its number.
        baskets = ((np.arange(2 ** len(offered))[:, None] >> np.arange(len(offered))) & 1).astype(float)
        together = (baskets @ self._shifts[np.ix_(offered, offered)] * baskets).sum(axis=1) / 2
        appetites, weights = _NODES
        appeal = (self.odds[:, offered] @ baskets.T + together)[:, None]
        chances = softmax(appeal + np.outer(self.shape.appetite * appetites, baskets.sum(axis=1)), axis=2)
        return weights @ chances.mean(axis=0) @ baskets / weights.sum()

    def _baskets(self, odds):
        """Draw what each customer buys, by Gibbs sampling."""
        has = (self._random.random(odds.shape) < 0.5).astype(float)
        for _, i in product(range(_SWEEPS), range(len(odds))):
            has[i] = self._random.random(odds.shape[1]) < expit(odds[i] + self._shifts[i] @ has)
        return has > 0


def gains(market, shares=(0.25, 0.5)):
    """Yield, per limit and share of it, what each measure's plan and the attainable one earn over `sbk`'s."""
    catalog, sales = market.catalog, market.sales()
    problems = {
        name: mine(catalog, sales, ResamplingSettings(), DependencySettings(**settings, placebo=False)).problem()
        for name, settings in MEASURES.items()
    }
    for (limit, weights), share in product((("price", catalog.value), ("budget", catalog.cost)), shares):
        most = share * weights.sum()
        tier = Tier("tier", **{limit: most})
        settings = SelectionSettings()
        baseline = solve(problems["eells"], tier, "sbk", settings).score.selected
        plans = {
            measure: solve(problem, tier, "dars", settings).score.selected for measure, problem in problems.items()
        }
        starts = {start.tobytes(): start for start in (baseline, *plans.values())}
        plans["attainable"] = max(
            (_climb(market, start, weights, most) for start in starts.values()), key=market.revenue
        )
        over_baseline = {name: market.revenue(plan) / market.revenue(baseline) - 1 for name, plan in plans.items()}
        yield {"family": type(market).__name__, "limit": limit, **over_baseline}


def _climb(market, offered, weights, most):
    """Improve a selection by hill climbing on the true revenue: add, drop or swap a feature while that pays."""
    flips = np.eye(len(weights) + 1, len(weights), dtype=bool)  # the last flips nothing
    while True:
        moves = product([-1, *np.flatnonzero(offered)], [-1, *np.flatnonzero(~offered)])
        near = (offered ^ flips[dropped] ^ flips[added] for dropped, added in moves)
        best = max((other for other in near if weights @ other <= most), key=market.revenue)
        if market.revenue(best) <= market.revenue(offered):
            return offered
        offered = best
