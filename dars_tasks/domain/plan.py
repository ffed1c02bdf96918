"""What selection takes and gives."""

from dataclasses import dataclass
from typing import Final, Literal

import numpy as np

from .catalog import Bools, Catalog, Floats, Ints, Rule, header_key

Method = Literal["dars", "sbk", "pcbk", "bk", "increase_decrease"]
TODAY: Final = "today"  # stands for the method of the present packaging, which is scored and not solved
BUDGET: Final = "budget"  # the resource that costs take
Status = Literal["optimal", "feasible", "infeasible", "unsolved", "kept", "current"]


@dataclass(frozen=True, eq=False)
class Problem:
    catalog: Catalog
    probability: Floats
    influence: Floats  # entry (i, j): how the value of i depends on j; the diagonal is 0
    covariance: Floats | None = None  # of the purchase indicators; needed only under a risk limit
    bought: Floats | None = None  # the probabilities without those who would switch from a rival, if they differ

    @property
    def expected_value(self) -> Floats:
        return self.probability * self.catalog.value

    @property
    def plain_value(self) -> Floats:
        """The expected value as one sees it who knows of no dependency."""
        return self.expected_value if self.bought is None else self.bought * self.catalog.value


@dataclass(frozen=True)
class Tier:
    """A tier with absolute limits, and its requirements given by position."""

    name: str
    price: float | None = None
    budget: float | None = None
    include: tuple[int, ...] = ()
    exclude: tuple[int, ...] = ()
    weight: float = 1.0
    sweep_percent: float | None = None  # set for the steps of a sweep
    today: tuple[int, ...] | None = None  # what it holds now, if it exists now
    max_changes: int | None = None  # how many requirements may enter or leave it against today

    @property
    def is_on_sale(self) -> bool:
        """Whether it is one of the named tiers, and no step of a sweep or release."""
        return self.sweep_percent is None and not isinstance(self, Release)

    def within(self, other: "Tier") -> bool:
        """Whether each limit of the other tier is also a limit of this one, and no higher here."""
        pairs = ((self.price, other.price), (self.budget, other.budget))
        alike = self.max_changes == other.max_changes and (self.max_changes is None or self.today == other.today)
        return alike and all(theirs is None or (own is not None and own <= theirs) for own, theirs in pairs)

    def held_today(self, size: int) -> Bools:
        """Today's selection, of so many requirements."""
        held = np.zeros(size, dtype=bool)
        held[list(self.today or ())] = True
        return held

    def changed(self, selected: Bools) -> Bools:
        """Which requirements a selection adds to today's, or drops."""
        return selected ^ self.held_today(len(selected))


@dataclass(frozen=True)
class Release(Tier):
    """The product after one release of a roadmap: a rung of a ladder, whose limits bind on what it adds.

    So it has no `price` or `budget` as a tier does. Its budget is its capacity of the resource BUDGET.
    """

    number: int = 1  # its place in the roadmap
    capacity: tuple[tuple[str, float], ...] = ()  # by resource
    shipped: tuple[int, ...] = ()  # held from before the first release


def resource_name(header: str) -> str:
    """What the column with this header is called as a resource, so that none is taken for the budget."""
    return f"{header} column" if header_key(header) == BUDGET else header


def demand(catalog: Catalog, resource: str) -> Floats:
    """What adding each requirement takes of a resource: nothing, if it has shipped."""
    amounts = (catalog.cost if resource == BUDGET else catalog.demands[resource]).copy()
    amounts[list(catalog.shipped or ())] = 0
    return amounts


@dataclass(frozen=True, eq=False)
class Score:
    """A selection, valued by the definitions and not by a solver. The arrays have an entry per requirement."""

    selected: Bools
    penalty: Floats  # for one left out, the penalty that it would bear if it alone were added
    penalty_cause: Ints  # -1 where there is no penalty
    earned: Floats  # overall value; 0 if left out
    cost: float | None  # None if a selected requirement has no cost
    accumulated_value: float
    expected_value: float
    overall_value: float

    @property
    def value_loss(self) -> float:
        return self.expected_value - self.overall_value


@dataclass(frozen=True, eq=False)
class Plan:
    tier: Tier
    method: Method | Literal["today"]
    status: Status
    score: Score | None  # None if infeasible or unsolved
    objective: float | None  # what the method maximises, for this tier alone
    gap: float | None  # relative distance to the proven bound
    seconds: float
    reason: str | None = None  # why there is no plan, or which limits today's breaks, in words for the user
    broken_rules: tuple[Rule, ...] = ()  # only `bk` and today's break any
