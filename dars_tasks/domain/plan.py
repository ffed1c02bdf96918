"""The records that selection takes and gives: the problem, the tiers with their limits, and the plans."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import fsum
from typing import Final, Literal, Self

import numpy as np

from .catalog import Bools, Catalog, Floats, Ints, Rule, header_key

Method = Literal["dars", "sbk", "pcbk", "bk", "increase_decrease", "revenue"]
Status = Literal["optimal", "feasible", "infeasible", "unsolved", "kept", "current"]

TODAY: Final = "today"  # stands in for the method of today's tiers, which are scored and not solved
REVENUE: Final = "revenue"  # the method that lets accounts choose between the tiers, and is no integer program
BUDGET: Final = "budget"  # the resource that costs use up


@dataclass(frozen=True, eq=False)
class Problem:
    """All that selection knows about the requirements: what is stated in the catalog, and what was mined."""

    catalog: Catalog
    probability: Floats
    influence: Floats  # entry (i, j): how the value of i depends on j; the diagonal is 0
    covariance: Floats | None = None  # of the purchase indicators; needed only under a risk limit
    probability_without_switchers: Floats | None = None  # None if there are no switchers

    @property
    def expected_value(self) -> Floats:
        """Each requirement's value times its probability."""
        return self.probability * self.catalog.value

    @property
    def baseline_expected_value(self) -> Floats:
        """The expected values that the baselines use. They know of no rival, so they count nobody who would switch."""
        if self.probability_without_switchers is None:
            return self.expected_value
        return self.probability_without_switchers * self.catalog.value


@dataclass(frozen=True)
class Limit:
    """One limit of a tier or release. It binds either on the whole selection or on what that adds to the one before."""

    kind: Literal["price", "budget", "capacity", "max_changes"]
    most: float
    resource: str | None = None  # what the additions use up; None if the limit binds on the whole selection

    @classmethod
    def on_added(cls, resource: str, most: float) -> Self:
        """Make the limit on how much of a resource a release's additions may use."""
        if resource == BUDGET:
            return cls("budget", most, resource)
        return cls("capacity", most, resource)

    @property
    def binds_on_added(self) -> bool:
        """Whether only the requirements that the release before lacks count against the limit."""
        return self.resource is not None

    @property
    def name(self) -> str:
        """What messages call the limit, such as "cap" or "capacity for design"."""
        if self.kind == "price":
            return "cap"
        if self.kind == "capacity":
            return f"capacity for {self.resource}"
        return self.kind


@dataclass(frozen=True)
class Tier:
    """What one plan is made for: a tier on sale, a step of a sweep, or the product after a release of a roadmap.

    These differ in little but their limits, and `limits` lists those of any of them in one form. Limits are absolute
    amounts, and requirements are given by their position in the catalog.
    """

    name: str
    price: float | None = None  # the cap on the sum of the values; binds on the whole selection
    budget: float | None = None  # binds on the whole selection
    include: tuple[int, ...] = ()  # by the settings, or as a usage limit that it has today
    exclude: tuple[int, ...] = ()  # by the settings, or as a usage limit that it lacks today
    weight: float = 1.0
    sweep_percent: float | None = None  # set for the steps of a sweep
    today: tuple[int, ...] | None = None  # what it holds now, if it exists now
    max_changes: int | None = None  # how many requirements may enter or leave it against today
    capacity: tuple[tuple[str, float], ...] = ()  # by resource, which may be BUDGET; binds on what is added
    shipped: tuple[int, ...] = ()  # held from before the first release
    release_number: int | None = None  # a release's place in its roadmap, from 1
    list_price: float | None = None  # what it sells for, which limits nothing

    @property
    def is_release(self) -> bool:
        """Whether this is a release of a roadmap."""
        return self.release_number is not None

    @property
    def is_on_sale(self) -> bool:
        """Whether this is a tier that is sold, and neither a step of a sweep nor a release."""
        return self.sweep_percent is None and not self.is_release

    @property
    def noun(self) -> str:
        """What messages call it: "tier" or "release"."""
        if self.is_release:
            return "release"
        return "tier"

    @property
    def limits(self) -> list[Limit]:
        """Every limit that is set: first those on the whole selection, then those on what is added."""
        limits = []
        if self.price is not None:
            limits.append(Limit("price", self.price))
        if self.budget is not None:
            limits.append(Limit("budget", self.budget))
        if self.max_changes is not None:
            limits.append(Limit("max_changes", self.max_changes))
        return limits + [Limit.on_added(resource, most) for resource, most in self.capacity]

    def with_limits(self, limits: Iterable[Limit]) -> Self:
        """Return the tier with these limits and no others. Of two limits on the same thing, the later one counts."""
        on_whole: dict[str, float] = {}
        on_added: dict[str, float] = {}
        for limit in limits:
            if limit.resource is None:
                on_whole[limit.kind] = limit.most
            else:
                on_added[limit.resource] = limit.most
        max_changes = None
        if "max_changes" in on_whole:
            max_changes = int(on_whole["max_changes"])
        return replace(
            self,
            price=on_whole.get("price"),
            budget=on_whole.get("budget"),
            max_changes=max_changes,
            capacity=tuple(on_added.items()),
        )

    def amounts(self, catalog: Catalog, limit: Limit) -> Floats:
        """Return what selecting each requirement adds to the use of one of the tier's limits.

        Only for `max_changes` can that be negative: the count starts with all of today's requirements dropped, and
        selecting one of them undoes a change.
        """
        if limit.resource is not None:
            return demand(catalog, limit.resource)
        if limit.kind == "price":
            return catalog.value
        if limit.kind == "budget":
            return catalog.cost
        return np.where(self.held_today(len(catalog)), -1.0, 1.0)

    def usage(self, catalog: Catalog, limit: Limit, selected: Bools, before: Bools | None = None) -> float:
        """Return how much of a limit a selection uses. `before` is the selection of the release before, if any."""
        if limit.kind == "max_changes":
            return float(self.changes_from_today(selected).sum())
        if limit.binds_on_added and before is not None:
            selected = selected & ~before
        return fsum(self.amounts(catalog, limit)[selected])

    def is_within(self, other: "Tier") -> bool:
        """Tell whether this tier has the other's price and budget or lower ones, and the same limit on changes."""
        if self.max_changes != other.max_changes:
            return False
        if self.max_changes is not None and self.today != other.today:
            return False
        return _is_as_tight(self.price, other.price) and _is_as_tight(self.budget, other.budget)

    def held_today(self, size: int) -> Bools:
        """Return today's selection among `size` requirements. It is empty for a new tier."""
        held = np.zeros(size, dtype=bool)
        held[list(self.today or ())] = True
        return held

    def changes_from_today(self, selected: Bools) -> Bools:
        """Return which requirements a selection adds to today's, or drops from it."""
        return np.not_equal(selected, self.held_today(len(selected)))


def _is_as_tight(limit: float | None, other: float | None) -> bool:
    if other is None:
        return True
    return limit is not None and limit <= other


def resource_name(header: str) -> str:
    """Return the name of the resource in the column with this header, such that none is mistaken for the budget."""
    if header_key(header) == BUDGET:
        return f"{header} column"
    return header


def demand(catalog: Catalog, resource: str) -> Floats:
    """Return how much of a resource it takes to add each requirement. One that has shipped takes nothing."""
    amounts = np.array(catalog.cost if resource == BUDGET else catalog.demands[resource])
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
        """The expected value that the penalties take away."""
        return self.expected_value - self.overall_value


@dataclass(frozen=True, eq=False)
class Plan:
    """The selection for one tier or release by one method, or the reason why there is none."""

    tier: Tier
    method: Method | Literal["today"]
    status: Status
    score: Score | None  # None if infeasible or unsolved
    objective: float | None  # what the method maximises, for this tier alone
    gap: float | None  # relative distance to the proven bound
    seconds: float
    reason: str | None = None  # why there is no plan, or which limits today's breaks, in words for the user
    broken_rules: tuple[Rule, ...] = ()  # only `bk` and today's break any
