"""Rules and limits as linear rows, and what follows from them without a solver.

A ladder is one long selection: with `n` requirements, entry `t * n + i` says whether tier `t` holds requirement `i`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, frexp, fsum
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, vstack

from ..domain.catalog import Bools, Catalog, Floats, Rule
from ..domain.plan import Tier
from .prerequisites import Prerequisites
from .rules import rule_rows

# Sums of floats stray by about this share, so a sum that far above its limit still fits: 0.1 + 0.2 fits 0.3.
ROUNDING = 1e-13
# But never by a visible part of a cent, for as long as floats can tell one.
_UNSEEN_MONEY = 1e-4
_FLOAT_ERROR = 1e-15
# Deductions allow far more than that, so that no rounding can rule out a plan that fits.
MARGIN = 1e-9
_LARGEST_CAPACITY = 1e7


class Fixing(NamedTuple):
    """What is already decided: every plan holds all of `required` and nothing outside `allowed`."""

    required: Bools
    allowed: Bools

    @property
    def free(self) -> Bools:
        return self.allowed & ~self.required

    @property
    def met(self) -> Bools:
        """Which conditions surely hold: first each "is selected", then each "is left out"."""
        return np.concatenate([self.required, ~self.allowed])

    @property
    def failed(self) -> Bools:
        """Which conditions surely do not."""
        return np.concatenate([~self.allowed, self.required])


@dataclass(frozen=True, eq=False)
class Constraints:
    """`rules @ selected <= bounds` and `weights @ selected <= capacity`."""

    rules: csr_array
    bounds: Floats
    weights: Floats  # a row per limit
    capacity: Floats

    @classmethod
    def of(cls, catalog: Catalog, rules: Sequence[Rule], tiers: Sequence[Tier]) -> Self:
        size, total = len(catalog), len(catalog) * len(tiers)
        blocks = [_tier_rows(rules, tier, size) for tier in tiers]
        matrix, bounds = blocks[0]
        if len(tiers) > 1:
            nesting = eye_array(total - size, total) - eye_array(total - size, total, k=size)
            matrix = vstack([block_diag([block for block, _ in blocks]), nesting], format="csr")
            bounds = np.concatenate([*(bounds for _, bounds in blocks), np.zeros(total - size)])
        weights, capacity = [], []
        for index, tier in enumerate(tiers):
            for amounts, limit in limits(catalog, tier):
                scaled, room = _scaled(amounts, limit)
                weights.append(np.pad(scaled, (index * size, total - (index + 1) * size)))
                capacity.append(room)
        return cls(matrix, bounds, np.reshape(weights, (len(weights), total)), np.array(capacity, dtype=float))

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    @cached_property
    def prerequisites(self) -> Prerequisites:
        return Prerequisites(self.rules, self.bounds)

    def without_supersets(self, selected: Bools) -> Self:
        rules = vstack([self.rules, csr_array(selected[None, :].astype(float))], format="csr")
        return replace(self, rules=rules, bounds=np.append(self.bounds, selected.sum() - 1))

    def admit(self, selected: Bools) -> bool:
        spent = zip(self.weights[:, selected].tolist(), self.capacity, strict=True)
        fits = all(fsum(weights) <= capacity for weights, capacity in spent)
        return bool(fits and (self.rules @ selected <= self.bounds).all())

    def room(self, selected: Bools) -> Floats:
        """What each limit has left, never understated."""
        return self.capacity * (1 + MARGIN) - self.weights @ selected

    def initial_fixing(self) -> Fixing | None:
        """What the constraints decide by themselves; None if they evidently clash."""
        needs = self.prerequisites.matrix
        heavy = (self.weights @ needs.T > self.capacity[:, None] * (1 + MARGIN)).any(axis=0)
        return self.propagate(Fixing(np.zeros(self.size, dtype=bool), ~heavy & ~self._self_defeating()))

    def propagate(self, fixing: Fixing) -> Fixing | None:
        """The fixing with all that single rows force; None if one of them cannot hold."""
        required, allowed = fixing
        raising, lowering = self._signed
        while True:
            slack = self.bounds - raising @ required + lowering @ allowed
            room = self.room(required)
            if (slack < 0).any() or (room < 0).any() or (required & ~allowed).any():
                return None
            free, tight = allowed & ~required, slack == 0
            barred, forced = free & (self.weights > room[:, None]).any(axis=0), np.zeros_like(free)
            if tight.any():
                barred |= free & (tight @ raising > 0)
                forced = free & (tight @ lowering > 0)
            if not (barred.any() or forced.any()):
                return Fixing(required, allowed)
            required = required | self.prerequisites.of(forced)
            allowed = allowed & ~self.prerequisites.dependents(barred)

    @cached_property
    def _signed(self) -> tuple[csr_array, csr_array]:
        return self.rules.maximum(0), (-self.rules).maximum(0)

    def _self_defeating(self) -> Bools:
        """The requirements whose own prerequisites conflict."""
        raising, lowering = self._signed
        exclusive = np.flatnonzero((np.diff(lowering.indptr) == 0) & (np.diff(raising.indptr) > 1))
        defeated = np.zeros(self.size, dtype=bool)
        needed_by = np.ascontiguousarray(self.prerequisites.matrix.T)
        for row in exclusive:
            members = raising.indices[raising.indptr[row] : raising.indptr[row + 1]]
            defeated |= needed_by[members].sum(axis=0, dtype=np.int32) > self.bounds[row]
        return defeated


def allowance(amount: float) -> float:
    """How far a sum may be from this amount and still count as equal to it."""
    return max(min(ROUNDING * amount, _UNSEEN_MONEY), _FLOAT_ERROR * amount)


def limits(catalog: Catalog, tier: Tier) -> list[tuple[Floats, float]]:
    """The amounts that the tier limits, each with its limit."""
    pairs = ((catalog.value, tier.price), (catalog.cost, tier.budget))
    return [(amounts, limit) for amounts, limit in pairs if limit is not None]


def stated_choices(tier: Tier) -> list[Rule]:
    """The tier's includes and excludes, as rules."""
    return [*(Rule("always", i) for i in tier.include), *(Rule("never", i) for i in tier.exclude)]


def change_signs(tier: Tier, size: int) -> Floats:
    """What selecting each requirement adds to the number of changes from today, which starts at all of today's."""
    return np.where(tier.changed(np.zeros(size, dtype=bool)), -1.0, 1.0)


def _tier_rows(rules: Sequence[Rule], tier: Tier, size: int) -> tuple[csr_array, Floats]:
    matrix, bounds = rule_rows([*rules, *stated_choices(tier)], size)
    if tier.max_changes is None or tier.max_changes >= size:
        return matrix, bounds
    matrix = vstack([matrix, csr_array(change_signs(tier, size)[None, :])], format="csr")
    return matrix, np.append(bounds, tier.max_changes - len(tier.today or ()))


def _scaled(amounts: Floats, limit: float) -> tuple[Floats, float]:
    """The same limit in units that suit a solver: whole ones where possible, so that the limit rounds down."""
    fitting = amounts <= limit + allowance(limit)
    kept = np.where(fitting, amounts, 0.0)
    limit = min(limit, fsum(kept))
    if limit == 0:
        return (~fitting).astype(float), 0.0
    limit += allowance(limit)
    unit = common_unit(kept)
    if unit is not None and limit / unit <= _LARGEST_CAPACITY:
        scaled, capacity = np.round(kept / unit), float(floor(limit / unit))
    else:
        unit = 2.0 ** (frexp(limit)[1] - 14)  # a power of two divides without rounding
        scaled, capacity = kept / unit, limit / unit
    return np.where(fitting, scaled, 2 * capacity), capacity


def common_unit(amounts: Floats) -> float | None:
    """The largest amount of which all are multiples, if they are short decimals such as prices."""
    largest = np.abs(amounts).max(initial=0.0)
    if largest == 0:
        return None
    for digits in range(8):
        step = 10.0 ** (floor(np.log10(largest)) - digits)
        steps = amounts / step
        if np.allclose(steps, np.round(steps), rtol=_FLOAT_ERROR / 2, atol=0):
            return float(step * np.gcd.reduce(np.round(steps).astype(np.int64)))
    return None
