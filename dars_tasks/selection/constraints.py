"""Rules and limits as linear rows, and what follows from them without a solver.

A ladder is one long selection: with `n` requirements, entry `t * n + i` says whether tier `t` holds requirement `i`.
A roadmap is a ladder whose limits bind on the difference between each tier and the one before.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, frexp, fsum
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, vstack

from ..domain.catalog import Bools, Catalog, Floats, Rule
from ..domain.plan import Release, Tier, demand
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
    """`rules @ selected <= bounds`, `weights @ selected <= capacity` and `added @ selected <= added_capacity`."""

    rules: csr_array
    bounds: Floats
    weights: Floats  # a row per limit, never negative
    capacity: Floats
    # A row per limit of a release after the first. `weights` holds what follows for the releases up to it together.
    added: Floats
    added_capacity: Floats

    @classmethod
    def of(cls, catalog: Catalog, rules: Sequence[Rule], tiers: Sequence[Tier]) -> Self:
        size, total = len(catalog), len(catalog) * len(tiers)
        blocks = [_tier_rows(rules, tier, size) for tier in tiers]
        matrix, bounds = blocks[0]
        if len(tiers) > 1:
            nesting = eye_array(total - size, total) - eye_array(total - size, total, k=size)
            matrix = vstack([block_diag([block for block, _ in blocks]), nesting], format="csr")
            bounds = np.concatenate([*(bounds for _, bounds in blocks), np.zeros(total - size)])
        own = np.eye(len(tiers))
        whole = [
            (own[index], *limit)
            for index, tier in enumerate(tiers)
            for limit in (*limits(catalog, tier), *_limits_so_far(catalog, tiers[: index + 1]))
        ]
        added = [
            (own[index] - own[index - 1], *limit)
            for index in range(1, len(tiers))
            for limit in added_limits(catalog, tiers[index])
        ]
        return cls(matrix, bounds, *_limit_rows(whole, total), *_limit_rows(added, total))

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
        taken = self.weights[:, selected].tolist() + self.added[:, selected].tolist()
        spent = zip(taken, [*self.capacity, *self.added_capacity], strict=True)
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


def added_limits(catalog: Catalog, tier: Tier) -> list[tuple[Floats, float]]:
    """Likewise for what a release adds to the one before."""
    capacity = tier.capacity if isinstance(tier, Release) else ()
    return [(demand(catalog, resource), limit) for resource, limit in capacity]


def stated_choices(tier: Tier) -> list[Rule]:
    """The tier's includes and excludes, and what has shipped before a release, as rules."""
    held = (*tier.include, *(tier.shipped if isinstance(tier, Release) else ()))
    return [*(Rule("always", i) for i in held), *(Rule("never", i) for i in tier.exclude)]


def change_signs(tier: Tier, size: int) -> Floats:
    """What selecting each requirement adds to the number of changes from today, which starts at all of today's."""
    return np.where(tier.held_today(size), -1.0, 1.0)


def _tier_rows(rules: Sequence[Rule], tier: Tier, size: int) -> tuple[csr_array, Floats]:
    matrix, bounds = rule_rows([*rules, *stated_choices(tier)], size)
    if tier.max_changes is None or tier.max_changes >= size:
        return matrix, bounds
    matrix = vstack([matrix, csr_array(change_signs(tier, size)[None, :])], format="csr")
    return matrix, np.append(bounds, tier.max_changes - len(tier.today or ()))


def _limits_so_far(catalog: Catalog, tiers: Sequence[Tier]) -> Iterator[tuple[Floats, float]]:
    """What the releases' limits imply for the product after the last of them."""
    capacities = [dict(tier.capacity) if isinstance(tier, Release) else {} for tier in tiers]
    for resource in capacities[-1]:
        if all(resource in capacity for capacity in capacities):
            amounts, each = demand(catalog, resource), [capacity[resource] for capacity in capacities]
            if len(each) == 1:
                yield amounts, each[0]
            else:
                total = fsum(limit + 2 * allowance(limit) for limit in each)
                yield np.where(amounts > max(each) * (1 + MARGIN), np.inf, amounts), total


def _limit_rows(stated: list[tuple[Floats, Floats, float]], size: int) -> tuple[Floats, Floats]:
    """Rows and their bounds, each from a factor per tier, an amount per requirement and a limit."""
    scaled = [(factors, *_scaled(amounts, limit)) for factors, amounts, limit in stated]
    rows = [np.outer(factors, amounts).ravel() for factors, amounts, _ in scaled]
    return np.reshape(rows, (len(rows), size)), np.array([room for _, _, room in scaled], dtype=float)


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
        whole = steps.round()
        if (np.abs(steps - whole) <= _FLOAT_ERROR / 2 * np.abs(whole)).all():
            return float(step * np.gcd.reduce(whole.astype(np.int64)))
    return None
