"""A simulated software company, whose prospects each take the tier that is worth most to them at its price, or none.

A *packaging* is a boolean matrix with a row per tier and a column per feature. It says which tier holds which feature.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

NO_TIER = -1  # the choice of a prospect who buys nothing


@dataclass(frozen=True, eq=False)
class Market:
    """The truth about the features and the prospects, which DARS never sees. Each array has an entry per feature."""

    value: Floats  # to a prospect of middle size who wants it
    share: Floats  # of the prospects, who want it
    loading: Floats  # the correlation of wanting it with a prospect's size
    needs: Mapping[int, int] = field(default_factory=dict)  # each feature that is worthless without another
    whim: float = 0.4  # the standard deviation of the logarithm of what one prospect finds one feature worth
    size_effect: float = 0.45  # how the logarithm of a prospect's scale grows with its size
    scale_noise: float = 0.2  # and how much it varies otherwise
    taste: float = 0.0  # the correlation of wanting a feature with a second trait, up or down at random
    limits: float = 0.0  # what each further tier's usage limits are worth, as a share of all features' expected value
    slow_share: float = 0.0  # of the accounts, who keep their tier whatever happens to it
    switching_cost: float = 0.0  # the share of its bill that an account must gain before it changes its tier


class Company:
    """Prospects drawn from a market, and the tiers that are on sale to them today."""

    def __init__(self, market: Market, prospects: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        features = len(market.value)
        size, trait, luck = random.standard_normal((3, prospects, 1))
        taste = market.taste * random.choice([-1, 1], features)
        own = np.sqrt(1 - market.loading**2 - taste**2) * random.standard_normal((prospects, features))
        self.wants = market.loading * size + taste * trait + own > -ndtri(market.share)
        for feature, needed in market.needs.items():
            self.wants[:, feature] &= self.wants[:, needed]
        scale = np.exp(market.size_effect * size + market.scale_noise * luck)
        self.worth = self.wants * market.value * scale * random.lognormal(0, market.whim, self.wants.shape)
        self.is_slow = random.random(prospects) < market.slow_share
        self.limits_worth = market.limits * (market.value @ market.share) * scale * random.lognormal(0, 1, scale.shape)
        self.market = market
        # The caller sets what is on sale.
        self.today: Bools = np.zeros((0, features), dtype=bool)
        self.prices: Floats = np.zeros(0)
        self.add_on_prices: dict[int, float] = {}  # on sale in each tier that lacks the feature

    def choose(self, packaging: Bools) -> tuple[Ints, Floats]:
        """Return the tier that each prospect would take if it came anew, and what it would pay with its add-ons."""
        surplus, bills = self._offers(packaging)
        tiers = _best_tiers(surplus)
        return tiers, _of_tier(bills, tiers)

    def respond(self, packaging: Bools, today: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
        """Return the tier and the bill of today's accounts after a change. `today` is what `choose` gives for today."""
        tiers_today, bills_today = today
        surplus, bills = self._offers(packaging)
        tiers = _best_tiers(surplus)
        gain = _of_tier(surplus, tiers) - _of_tier(surplus, tiers_today)
        stays = self.is_slow | (gain <= self.market.switching_cost * bills_today) | (tiers_today == NO_TIER)
        tiers = np.where(stays, tiers_today, tiers)
        return tiers, _of_tier(bills, tiers)

    def gain(self, packaging: Bools) -> float:
        """Return by which share a packaging would raise the revenue from today's accounts."""
        today = self.choose(self.today)
        return float(self.respond(packaging, today)[1].sum() / today[1].sum() - 1)

    def accounts(self) -> tuple[Ints, Floats, Bools, Bools]:
        """Return what the company knows of its accounts: their tiers, bills, add-ons and the features that they use."""
        tiers, bills = self.choose(self.today)
        is_account = tiers != NO_TIER
        held = self.today[tiers]
        add_ons = np.zeros_like(held)
        for feature, price in self.add_on_prices.items():
            add_ons[:, feature] = ~held[:, feature] & (self.worth[:, feature] > price)
        usage = self.wants & self._working(held | add_ons)
        return tiers[is_account], bills[is_account], add_ons[is_account], usage[is_account]

    def tier_worth(self, packaging: Bools) -> Floats:
        """Return what each tier is worth to each prospect, without add-ons."""
        of_features = self.worth @ self._working(packaging).T.astype(float)
        return np.asarray(of_features + self.limits_worth * np.arange(len(packaging)))

    def _working(self, held: Bools) -> Bools:
        """Return what is held together with the feature that it needs."""
        working = held.copy()
        for feature, needed in self.market.needs.items():
            working[:, feature] &= held[:, needed]
        return working

    def _offers(self, packaging: Bools) -> tuple[Floats, Floats]:
        """Return for each prospect and tier the worth less the bill, and the bill, with the add-ons that pay off."""
        surplus = self.tier_worth(packaging) - self.prices
        bills = np.tile(self.prices, (len(surplus), 1))
        for feature, price in self.add_on_prices.items():
            buys = (self.worth[:, [feature]] > price) & ~packaging[:, feature]
            surplus += buys * (self.worth[:, [feature]] - price)
            bills += buys * price
        return surplus, bills


def _best_tiers(surplus: Floats) -> Ints:
    """Return each prospect's best tier, or NO_TIER if all are worth less than their price."""
    return np.where(surplus.max(axis=1) >= 0, surplus.argmax(axis=1), NO_TIER)


def _of_tier(figures: Floats, tiers: Ints) -> Floats:
    """Pick each prospect's figure for its tier. With no tier that is 0."""
    return np.where(tiers == NO_TIER, 0.0, figures[np.arange(len(tiers)), tiers])
