"""Counting whom a change to the tiers touches, from the usage and the bills alone. No model goes into these counts."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..domain.catalog import Bools, Floats
from .pricing import Pricing

# A saving of less is what floating-point sums leave of none.
_ROUNDING = 1e-9
_CACHED_TIERS = 32


class Exposure(NamedTuple):
    """The accounts that a packaging touches. Each array has an entry for each of today's tiers."""

    losing_accounts: Floats  # how many use a requirement that their tier would no longer hold
    losing_pay: Floats  # what those pay today
    could_pay_less: Floats  # how many could get all that they use for less than they could today
    could_save: Floats  # how much less


class ExposureCounter:
    """Counts the exposure under packagings of the tiers that stay on sale, which are the pricing's tiers `rows`."""

    def __init__(self, pricing: Pricing, rows: Sequence[int]) -> None:
        self._pricing = pricing
        self._rows = list(rows)
        self._usage = pricing.purchases.matrix.astype(np.float64)
        self._needs = pricing.needs.astype(np.float64)
        self._cost = lru_cache(_CACHED_TIERS)(self._cost_in_tier)
        today = range(len(pricing.accounts.tiers))
        self._least_today = self._least_cost(today, pricing.today[today])

    def count(self, packaging: Bools) -> Exposure:
        """Count the accounts that lose what they use, and those that could pay less."""
        pricing, tier = self._pricing, self._pricing.accounts.tier
        dropped = pricing.today.copy()  # a tier that is withdrawn drops everything
        dropped[self._rows] &= ~packaging
        is_losing = np.zeros(len(tier), dtype=bool)
        for row in np.flatnonzero(dropped.any(axis=1)):
            is_losing |= (tier == row) & (self._usage @ dropped[row] > 0)
        saving = self._least_today - self._least_cost(self._rows, packaging)
        could_save = saving > _ROUNDING
        per_account = (
            is_losing,
            is_losing * pricing.bills,
            could_save,
            np.where(could_save, saving, 0) * pricing.rates,
        )
        return Exposure(*(pricing.by_tier(figures) for figures in per_account))

    def _least_cost(self, rows: Sequence[int], packaging: Bools) -> Floats:
        """Return for each account the least that all it needs would cost in any of these tiers."""
        costs = [self._cost(row, held.tobytes()) for row, held in zip(rows, packaging, strict=True)]
        return np.asarray(np.min(costs, axis=0))

    def _cost_in_tier(self, row: int, held_as_bytes: bytes) -> Floats:
        """Return what each account's needs cost in a tier, with add-ons. It is infinite if they are not met."""
        pricing = self._pricing
        extra = np.where(pricing.sells_add_on[row], pricing.add_on_prices, np.inf)
        extra[np.frombuffer(held_as_bytes, dtype=bool)] = 0
        return np.asarray(pricing.prices[row] + self._needs @ extra)
