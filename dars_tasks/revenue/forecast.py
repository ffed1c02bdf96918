"""Forecasting the revenue of a packaging: every draw of every scenario chooses its tier again."""

from collections.abc import Sequence
from functools import lru_cache
from math import hypot
from typing import NamedTuple

import numpy as np

from ..domain.catalog import Bools, Floats
from .choice import Singles, worth_shares_today
from .pricing import Pricing
from .scenarios import Scenarios

# An account changes its tier only for more than this share of the highest price, so that rounding moves nobody.
_ROUNDING = 1e-5
_CACHED_OPTIONS = 256  # each takes a few hundred kilobytes
# The range reaches so many standard deviations of the scenarios to each side. 1.28 would hold 80% of a normal
# distribution, but held the truth in only 77% of simulated companies, since the model is not exactly right.
_DEVIATIONS = 1.6
# A change counts for its mean less so many standard deviations, which it exceeds in about seven scenarios of eight.
# With 1.5, simulated companies were too often told to change nothing.
_CAUTION = 1.2
# The scenarios agree too closely on what giving features away would lose, since the usage shows who could step down.
# How many really do is less sure, so a loss is taken to have a further standard deviation of this share of itself.
_ERROR_OF_A_LOSS = 0.2


class Change(NamedTuple):
    """A change in revenue per period: its mean over the scenarios, and a range that is meant to hold the truth."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, by_scenario: Floats) -> "Change":
        """Sum up the changes in all scenarios."""
        mean = float(by_scenario.mean())
        margin = _DEVIATIONS * hypot(by_scenario.std(), _ERROR_OF_A_LOSS * min(mean, 0))
        return cls(mean, mean - margin, mean + margin)


class Switches(NamedTuple):
    """What the accounts of each of today's tiers are expected to do. Each array has an entry per tier."""

    upgrades: Floats  # how many take a dearer tier
    downgrades: Floats  # a cheaper one
    leaves: Floats  # none
    change: Floats  # in what they pay


class _Option(NamedTuple):
    """What one tier would be to each draw."""

    utility: Singles  # in money
    price: np.float32
    bill: Singles | np.float32  # at the list prices, with the add-ons that it would buy


class Forecaster:
    """Scores packagings of the tiers that stay on sale. Row `i` of such a packaging is the pricing's tier `rows[i]`."""

    def __init__(self, pricing: Pricing, scenarios: Scenarios, rows: Sequence[int]) -> None:
        self.pricing = pricing
        self._scenarios = scenarios
        self.rows = list(rows)
        self._tier = pricing.accounts.tier[scenarios.account]
        self._scored: dict[bytes, Floats] = {}
        self._option = lru_cache(_CACHED_OPTIONS)(self._make_option)

        # No finite worth outweighs this, and sums with it stay finite.
        firmly = np.float32(np.finfo(np.float32).max / 4)
        inertia = np.where(scenarios.is_unmoved, firmly, np.float32(_ROUNDING * pricing.prices.max()))
        shares = worth_shares_today(pricing)
        self._shares_today = shares[:, : pricing.today.shape[1]]
        surplus = shares.astype(np.float32) @ scenarios.worth - pricing.prices[:, None].astype(np.float32)
        is_own_tier = self._tier == np.arange(len(pricing.names))[:, None]
        self._utility_today = surplus + scenarios.noise + is_own_tier * inertia
        self._leaving = scenarios.leaving_noise
        if pricing.prices[self.rows].min() == 0:  # an account takes the free tier instead
            self._leaving = np.full_like(self._leaving, -firmly)

        weights = scenarios.stands_for * pricing.rates[scenarios.account]
        self._weights = weights.astype(np.float32).reshape(scenarios.count, -1)
        self._bills_today = np.zeros(len(self._tier), dtype=np.float32)
        for row, held in enumerate(pricing.today):
            self._bills_today += is_own_tier[row] * self._option(row, held.tobytes()).bill

    def change(self, packaging: Bools) -> Change:
        """Return the change in revenue, with its range."""
        return Change.of(self.by_scenario(packaging))

    def cautious_gain(self, packaging: Bools) -> float:
        """Return what a packaging gains under all but the least favourable readings of the data."""
        changes = self.by_scenario(packaging)
        return float(changes.mean() - _CAUTION * changes.std())

    def by_scenario(self, packaging: Bools) -> Floats:
        """Return the change in revenue in each scenario."""
        key = packaging.tobytes()
        if key not in self._scored:
            extra = self._pick(self._options(packaging), bills=True) - self._bills_today
            self._scored[key] = np.vecdot(extra.reshape(self._weights.shape), self._weights).astype(np.float64)
        return self._scored[key]

    def switches(self, packaging: Bools) -> Switches:
        """Return who changes their tier, on average over the scenarios."""
        options = self._options(packaging)
        prices = self.pricing.prices.astype(np.float32)
        leaves = np.max([option.utility for option in options], axis=0) <= self._leaving
        step = self._pick(options, bills=False) - prices[self._tier]
        extra = self._pick(options, bills=True) - self._bills_today

        def by_tier(per_draw: Floats) -> Floats:
            return np.bincount(self._tier, per_draw, len(self.pricing.accounts.tiers)) / self._scenarios.count

        accounts = self._scenarios.stands_for
        return Switches(
            upgrades=by_tier(accounts * (step > 0)),
            downgrades=by_tier(accounts * ((step < 0) & ~leaves)),
            leaves=by_tier(accounts * leaves),
            change=by_tier((self._weights.ravel() * extra).astype(np.float64)),
        )

    def _pick(self, options: list[_Option], *, bills: bool) -> Singles:
        """Return the bill, or else the list price, of the tier that each draw chooses. It is 0 for one that leaves."""
        best = self._leaving
        picked = np.zeros_like(best)
        for option in options:
            is_better = option.utility > best
            amount = option.bill if bills else option.price
            picked = picked * ~is_better + amount * is_better  # as np.where, but several times quicker
            best = np.maximum(best, option.utility)
        return picked

    def _options(self, packaging: Bools) -> list[_Option]:
        return [self._option(row, held.tobytes()) for row, held in zip(self.rows, packaging, strict=True)]

    def _make_option(self, row: int, held_as_bytes: bytes) -> _Option:
        """Work out a tier that holds these requirements from today's, which mostly differs in a few."""
        pricing, worth = self.pricing, self._scenarios.worth
        held = np.frombuffer(held_as_bytes, dtype=bool)
        difference = (pricing.worth_shares(row, held) - self._shares_today[row]).astype(np.float32)
        utility = self._utility_today[row].copy()
        for changed in np.flatnonzero(difference):
            utility += difference[changed] * worth[changed]
        bill: Singles | np.float32 = np.float32(pricing.prices[row])
        for add_on in np.flatnonzero(pricing.sells_add_on[row] & ~held):
            price = np.float32(pricing.add_on_prices[add_on])
            utility += np.maximum(worth[add_on] - price, 0)
            bill = bill + price * (worth[add_on] > price)
        return _Option(utility, np.float32(pricing.prices[row]), bill)
