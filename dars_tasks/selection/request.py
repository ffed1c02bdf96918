"""One question for the solver, and the judge of its answers."""

from dataclasses import dataclass, field
from functools import cached_property
from math import fsum, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ..domain.catalog import Bools, Floats, Rule
from ..domain.plan import Method, Problem, Tier
from ..settings.selection import SelectionSettings
from .constraints import Constraints, added_limits, allowance, limits, stated_choices
from .rules import broken_rules
from .scoring import item_values, objective, value_covariance


class Outcome(NamedTuple):
    selected: Bools | None  # the best selection found
    bound: float  # no selection is worth more; -inf if there is none at all
    finished: bool  # False if time ran out first


INFEASIBLE = Outcome(None, -inf, True)


@dataclass(frozen=True, eq=False)
class Request:
    """The best selection for one tier or, jointly, for a ladder of nested tiers or the releases of a roadmap."""

    problem: Problem
    tiers: tuple[Tier, ...]
    method: Method
    settings: SelectionSettings
    taken: tuple[Bools, ...] = ()  # earlier plans, none of which may be repeated or merely added to
    started: float = field(default_factory=monotonic)

    @property
    def deadline(self) -> float:
        return self.started + self.settings.time_limit * len(self.tiers)

    @property
    def rules(self) -> tuple[Rule, ...]:
        return () if self.method == "bk" else self.problem.catalog.rules

    @property
    def risk_limit(self) -> float | None:
        return self.settings.risk_limit if self.method == "sbk" else None

    @cached_property
    def constraints(self) -> Constraints:
        constraints = Constraints.of(self.problem.catalog, self.rules, self.tiers)
        for plan in self.taken:
            constraints = constraints.without_supersets(plan)
        return constraints

    @cached_property
    def covariance(self) -> Floats:
        return value_covariance(self.problem)

    @cached_property
    def gains(self) -> Floats:
        """What each entry of the selection adds to the objective, before penalties and bundles."""
        return self.weighted(item_values(self.problem, self.method))

    @property
    def today(self) -> Bools:
        """Today's selection, which is empty for a new tier."""
        return np.concatenate([tier.held_today(len(self.problem.catalog)) for tier in self.tiers])

    def weighted(self, values: Floats) -> Floats:
        return np.concatenate([tier.weight * values for tier in self.tiers])

    def by_tier(self, selected: Bools) -> list[tuple[Tier, Bools]]:
        return list(zip(self.tiers, selected.reshape(len(self.tiers), -1), strict=True))

    def value(self, selected: Bools) -> float:
        return fsum(tier.weight * objective(self.problem, self.method, part) for tier, part in self.by_tier(selected))

    def within_risk(self, selected: Bools) -> bool:
        if self.risk_limit is None:
            return True
        blocks = (self.covariance[np.ix_(part, part)] for _, part in self.by_tier(selected))
        return all(fsum(block.ravel()) <= self.risk_limit + allowance(np.abs(block).sum()) for block in blocks)

    def admits(self, selected: Bools) -> bool:
        """A quick test, for use while searching."""
        return self.constraints.admit(selected) and self.within_risk(selected)

    def verifies(self, selected: Bools) -> bool:
        """The final test, which shares no row with the models."""
        before = np.zeros(len(self.problem.catalog), dtype=bool)
        for tier, part in self.by_tier(selected):
            spent = [(amounts[part], limit) for amounts, limit in limits(self.problem.catalog, tier)]
            spent += [(amounts[part & ~before], limit) for amounts, limit in added_limits(self.problem.catalog, tier)]
            if (
                (before & ~part).any()
                or (tier.max_changes is not None and tier.changed(part).sum() > tier.max_changes)
                or broken_rules([*self.rules, *stated_choices(tier)], part)
                or any(fsum(amounts) > limit + 2 * allowance(limit) for amounts, limit in spent)
            ):
                return False
            before = part
        return self.within_risk(selected)
