"""What a search is asked for and what it returns. The request also tests and values any selection."""

from dataclasses import dataclass, field
from functools import cached_property
from math import fsum, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..domain.catalog import Bools, Floats, Rule
from ..domain.plan import Method, Problem, Tier
from ..settings.selection import SelectionSettings
from .constraints import Constraints, stated_choices
from .rounding import allowance
from .rules import broken_rules
from .scoring import objective, requirement_values, value_covariance


class Outcome(NamedTuple):
    """What a search has found and proven."""

    selected: Bools | None  # the best selection found
    bound: float  # no selection is worth more; -inf if there is none at all
    finished: bool  # False if time ran out first


INFEASIBLE = Outcome(None, -inf, True)


@dataclass(frozen=True, eq=False)
class Request:
    """A request for the best selection for one tier or, jointly, for a ladder or a roadmap.

    A selection here is a long one, with the entries of each tier in turn: see constraints.py.
    """

    problem: Problem
    tiers: tuple[Tier, ...]
    method: Method
    settings: SelectionSettings
    earlier_selections: tuple[Bools, ...] = ()  # earlier selections, none of which may be repeated or merely added to
    started: float = field(default_factory=monotonic)

    @property
    def deadline(self) -> float:
        """When the search must stop, on the clock of `time.monotonic`. Each tier brings one time limit."""
        return self.started + self.settings.time_limit * len(self.tiers)

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The rules that the method heeds: none for `bk`, and all for the others."""
        if self.method == "bk":
            return ()
        return self.problem.catalog.rules

    @property
    def risk_limit(self) -> float | None:
        """The limit on the variance of what a customer pays. Only `sbk` heeds one."""
        if self.method == "sbk":
            return self.settings.risk_limit
        return None

    @cached_property
    def constraints(self) -> Constraints:
        """All that restricts the selection as linear rows, which is everything but the risk limit."""
        constraints = Constraints.of(self.problem.catalog, self.rules, self.tiers)
        for selection in self.earlier_selections:
            constraints = constraints.without_supersets(selection)
        return constraints

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of what a customer pays for each pair of requirements."""
        return value_covariance(self.problem)

    @cached_property
    def gains(self) -> Floats:
        """What each entry of the selection adds to the objective, before penalties and bundles."""
        return self.weighted(requirement_values(self.problem, self.method))

    @property
    def today(self) -> Bools:
        """Today's selection. A new tier's part of it is empty."""
        return np.concatenate([tier.held_today(len(self.problem.catalog)) for tier in self.tiers])

    def weighted(self, values: Floats) -> Floats:
        """Repeat a value per requirement for each tier, times that tier's weight."""
        return np.concatenate([tier.weight * values for tier in self.tiers])

    def by_tier(self, selected: Bools) -> list[tuple[Tier, Bools]]:
        """Split a long selection, and return each tier with its own part."""
        return list(zip(self.tiers, selected.reshape(len(self.tiers), -1), strict=True))

    def value(self, selected: Bools) -> float:
        """Return the weighted sum of the tiers' objectives, which is what the search maximises."""
        return fsum(tier.weight * objective(self.problem, self.method, part) for tier, part in self.by_tier(selected))

    def within_risk(self, selected: Bools) -> bool:
        """Tell whether every tier's selection obeys the risk limit, if there is one."""
        if self.risk_limit is None:
            return True
        blocks = (self.covariance[np.ix_(part, part)] for _, part in self.by_tier(selected))
        return all(fsum(block.ravel()) <= self.risk_limit + allowance(np.abs(block).sum()) for block in blocks)

    def admits(self, selected: Bools) -> bool:
        """Tell whether a selection obeys the constraint rows and the risk limit. This is the quick test of a search."""
        return self.constraints.admits(selected) and self.within_risk(selected)

    def verifies(self, selected: Bools) -> bool:
        """Tell whether a selection obeys the rules and limits by their definitions.

        This is the final test of a plan. It shares no row with the programs, so it catches a mistake in those.
        """
        catalog = self.problem.catalog
        before = np.zeros(len(catalog), dtype=bool)
        for tier, part in self.by_tier(selected):
            if (before & ~part).any() or broken_rules([*self.rules, *stated_choices(tier)], part):
                return False
            for limit in tier.limits:
                if tier.usage(catalog, limit, part, before) > limit.most + 2 * allowance(limit.most):
                    return False
            before = part
        return self.within_risk(selected)
