"""Rules and limits as linear rows, and what follows from them without a solver.

Tiers that are planned together are one long selection: with `n` requirements, entry `t * n + i` says whether tier `t`
holds requirement `i`. Each tier holds all of the one before. A limit binds either on a tier's whole selection or on
the difference from the one before, and that is all that tells a ladder from a roadmap.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import fsum
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, vstack

from ..domain.catalog import Bools, Catalog, Floats, Rule
from ..domain.plan import Limit, Tier
from .prerequisites import Prerequisites
from .rounding import MARGIN, allowance, scale_limit
from .rules import rule_rows
from .sparse import weighted_rows


class Fixing(NamedTuple):
    """What is already decided: every plan holds all of `required` and nothing outside `allowed`."""

    required: Bools
    allowed: Bools

    @property
    def free(self) -> Bools:
        """The requirements that are still undecided."""
        return self.allowed & ~self.required

    @property
    def met(self) -> Bools:
        """Which conditions surely hold: first each "is selected", then each "is left out"."""
        return np.concatenate([self.required, ~self.allowed])

    @property
    def failed(self) -> Bools:
        """Which conditions surely do not hold, in the same order."""
        return np.concatenate([~self.allowed, self.required])


@dataclass(frozen=True, eq=False)
class Constraints:
    """The linear rows that a selection must obey.

    They are `rules @ selected <= bounds`, `weights @ selected <= capacity` and `added @ selected <= added_capacity`.
    """

    rules: csr_array
    bounds: Floats
    weights: Floats  # a row per limit, never negative
    capacity: Floats
    # A row per limit of a release after the first. `weights` holds what follows for the releases up to it together.
    added: Floats
    added_capacity: Floats

    @classmethod
    def of(cls, catalog: Catalog, rules: Sequence[Rule], tiers: Sequence[Tier]) -> Self:
        """Build the constraints of tiers that are planned together, or of a single one."""
        on_whole: list[_LimitRow] = []
        on_added: list[_LimitRow] = []
        only_tier = np.eye(len(tiers))
        for index, tier in enumerate(tiers):
            for limit in tier.limits:
                if limit.kind == "max_changes":
                    continue  # it has negative amounts, so it goes among the rules
                amounts = tier.amounts(catalog, limit)
                if not limit.binds_on_added or index == 0:  # the first release adds all that it holds
                    on_whole.append(_LimitRow(only_tier[index], amounts, limit.most))
                    continue
                on_added.append(_LimitRow(only_tier[index] - only_tier[index - 1], amounts, limit.most))
                if cumulative := _cumulative_limit(tiers[: index + 1], limit, amounts):
                    on_whole.append(_LimitRow(only_tier[index], *cumulative))
        size = len(catalog) * len(tiers)
        matrix, bounds = _nested_rule_rows(catalog, rules, tiers)
        weights, capacity = _limit_matrix(on_whole, size)
        added, added_capacity = _limit_matrix(on_added, size)
        return cls(matrix, bounds, weights, capacity, added, added_capacity)

    @property
    def size(self) -> int:
        """The length of a selection: the number of requirements times the number of tiers."""
        return int(self.weights.shape[1])

    @cached_property
    def prerequisites(self) -> Prerequisites:
        """Which entries of a selection must come with which."""
        return Prerequisites(self.rules, self.bounds)

    def without_supersets(self, selected: Bools) -> Self:
        """Return the constraints with a row that forbids this selection and any that holds all of it."""
        rules = vstack([self.rules, csr_array(selected[None, :].astype(float))], format="csr")
        return replace(self, rules=rules, bounds=np.append(self.bounds, selected.sum() - 1))

    def admits(self, selected: Bools) -> bool:
        """Tell whether a selection obeys every row."""
        used = self.weights[:, selected].tolist() + self.added[:, selected].tolist()
        limits = [*self.capacity, *self.added_capacity]
        fits = all(fsum(amounts) <= limit for amounts, limit in zip(used, limits, strict=True))
        return bool(fits and (self.rules @ selected <= self.bounds).all())

    def slack(self, selected: Bools) -> Floats:
        """Return the slack that a selection leaves in each row of `weights`. Rounding never understates it."""
        return self.capacity * (1 + MARGIN) - self.weights @ selected

    def initial_fixing(self) -> Fixing | None:
        """Return what the constraints decide by themselves, or None if they evidently cannot all hold."""
        with_prerequisites = self.weights @ self.prerequisites.matrix.T
        too_heavy = (with_prerequisites > self.capacity[:, None] * (1 + MARGIN)).any(axis=0)
        nothing = np.zeros(self.size, dtype=bool)
        return self.propagate(Fixing(required=nothing, allowed=~too_heavy & ~self._has_conflicting_prerequisites()))

    def propagate(self, fixing: Fixing) -> Fixing | None:
        """Extend a fixing by all that single rows force (constraint propagation). Return None if a row cannot hold."""
        required, allowed = fixing
        positive, negative = self._rules_by_sign
        while True:
            rule_slack = self.bounds - positive @ required + negative @ allowed
            limit_slack = self.slack(required)
            if (rule_slack < 0).any() or (limit_slack < 0).any() or (required & ~allowed).any():
                return None
            free = allowed & ~required
            barred = free & (self.weights > limit_slack[:, None]).any(axis=0)
            forced = np.zeros_like(free)
            tight = rule_slack == 0
            if tight.any():
                barred |= free & (weighted_rows(positive, tight) > 0)
                forced = free & (weighted_rows(negative, tight) > 0)
            if not (barred.any() or forced.any()):
                return Fixing(required, allowed)
            required = required | self.prerequisites.of(forced)
            allowed = allowed & ~self.prerequisites.dependents(barred)

    @cached_property
    def _rules_by_sign(self) -> tuple[csr_array, csr_array]:
        """The positive coefficients of the rules, and the sizes of the negative ones."""
        return self.rules.maximum(0), (-self.rules).maximum(0)

    def _has_conflicting_prerequisites(self) -> Bools:
        """Mark the requirements that need more members of a group than a rule allows together."""
        positive, negative = self._rules_by_sign
        exclusive_rows = np.flatnonzero((np.diff(negative.indptr) == 0) & (np.diff(positive.indptr) > 1))
        conflicting = np.zeros(self.size, dtype=bool)
        needed_by = np.ascontiguousarray(self.prerequisites.matrix.T)
        for row in exclusive_rows:
            members = positive.indices[positive.indptr[row] : positive.indptr[row + 1]]
            conflicting |= needed_by[members].sum(axis=0, dtype=np.int32) > self.bounds[row]
        return conflicting


def stated_choices(tier: Tier) -> list[Rule]:
    """Return the tier's includes and excludes as rules. What has shipped counts as included."""
    always = [Rule("always", position) for position in (*tier.include, *tier.shipped)]
    never = [Rule("never", position) for position in tier.exclude]
    return always + never


def _nested_rule_rows(catalog: Catalog, rules: Sequence[Rule], tiers: Sequence[Tier]) -> tuple[csr_array, Floats]:
    """Return the rule rows of every tier, followed by the rows that make each tier hold all of the one before."""
    blocks = [_tier_rule_rows(catalog, rules, tier) for tier in tiers]
    if len(blocks) == 1:
        return blocks[0]
    matrices, bounds = zip(*blocks, strict=True)
    columns = len(catalog) * len(tiers)
    rows = columns - len(catalog)
    nesting = eye_array(rows, columns) - eye_array(rows, columns, k=len(catalog))
    return vstack([block_diag(matrices), nesting], format="csr"), np.concatenate([*bounds, np.zeros(rows)])


def _tier_rule_rows(catalog: Catalog, rules: Sequence[Rule], tier: Tier) -> tuple[csr_array, Floats]:
    """Return the rows of the rules, of the tier's includes and excludes, and of its limit on changes."""
    matrix, bounds = rule_rows([*rules, *stated_choices(tier)], len(catalog))
    for limit in tier.limits:
        if limit.kind == "max_changes" and limit.most < len(catalog):
            matrix = vstack([matrix, csr_array(tier.amounts(catalog, limit)[None, :])], format="csr")
            bounds = np.append(bounds, limit.most - len(tier.today or ()))
    return matrix, bounds


class _LimitRow(NamedTuple):
    """A limit on a long selection, before it is scaled."""

    tier_factors: Floats  # 1 for the tier that it binds, and -1 for the one before if it binds on what is added
    amounts: Floats  # per requirement
    most: float


def _cumulative_limit(releases: Sequence[Tier], limit: Limit, amounts: Floats) -> tuple[Floats, float] | None:
    """Return the amounts and the limit that the releases' limits on one resource imply for the product after the last.

    That is the sum of their limits, and a requirement that fits no single release never fits. Nothing is implied if
    one of the releases does not limit the resource.
    """
    each = [other.most for release in releases for other in release.limits if other.resource == limit.resource]
    if len(each) < len(releases):
        return None
    total = fsum(most + 2 * allowance(most) for most in each)
    return np.where(amounts > max(each) * (1 + MARGIN), np.inf, amounts), total


def _limit_matrix(limits: Sequence[_LimitRow], size: int) -> tuple[Floats, Floats]:
    """Scale the limits for a solver, and return them as a matrix and its bounds."""
    matrix = np.empty((len(limits), size))
    bounds = np.empty(len(limits))
    for row, limit in enumerate(limits):
        amounts, bounds[row] = scale_limit(limit.amounts, limit.most)
        matrix[row] = np.outer(limit.tier_factors, amounts).ravel()
    return matrix, bounds
