"""Solving a stored tier again with something changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from ..domain.catalog import Catalog
from ..domain.findings import bad_input
from ..domain.plan import Plan, Problem, Tier
from ..selection.planner import alternatives, solve, solve_ladder
from ..settings.planning import SelectionSettings
from .changes import Changes, entered_and_left
from .snapshot import Snapshot


@dataclass(frozen=True)
class Question:
    tier: str
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    price: float | None = None
    budget: float | None = None


@dataclass(frozen=True)
class Alternative:
    """A runner-up, told by how it differs from the best plan."""

    entered: list[str]
    left: list[str]
    status: str
    overall_value: float
    shortfall: float  # in the method's objective, as a share of the best plan's


@dataclass(frozen=True, eq=False)
class Answer:
    tier: str
    stored: Snapshot  # the what-if's own run
    changes: Changes
    alternatives: list[Alternative]


def solve_again(stored: Snapshot, problem: Problem, question: Question, settings: SelectionSettings) -> list[Plan]:
    """The tier's new plan; in a ladder those of all tiers, since a change to one can move the others."""
    name = stored.find_tier(question.tier)
    changed = _changed(stored.limits(name, problem.catalog), question, problem.catalog)
    if settings.nested and name in stored.tiers:
        ladder = [changed if tier == name else stored.limits(tier, problem.catalog) for tier in stored.tiers]
        return solve_ladder(problem, ladder, stored.method, settings)
    return [solve(problem, changed, stored.method, settings)]


def runners_up(
    problem: Problem, plans: Sequence[Plan], tier: str, settings: SelectionSettings, count: int
) -> list[Alternative]:
    """The next-best plans for one tier of `plans`. In a ladder they fit between its neighbours' plans."""
    place = next(place for place, plan in enumerate(plans) if plan.tier.name == tier)
    best = plans[place]
    if not count or best.score is None:
        return []
    below = [int(held) for plan in plans[:place] if plan.score for held in np.flatnonzero(plan.score.selected)]
    above = [int(out) for plan in plans[place + 1 :] if plan.score for out in np.flatnonzero(~plan.score.selected)]
    include, exclude = tuple({*best.tier.include, *below}), tuple({*best.tier.exclude, *above})
    return [
        Alternative(
            *entered_and_left(selected_ids(problem.catalog, best), selected_ids(problem.catalog, plan)),
            plan.status,
            plan.score.overall_value,
            1 - (plan.objective or 0.0) / best.objective if best.objective else 0.0,
        )
        for plan in alternatives(
            problem, replace(best.tier, include=include, exclude=exclude), settings.main_method, settings, count
        )
        if plan.score
    ]


def selected_ids(catalog: Catalog, plan: Plan) -> list[str]:
    return [catalog.ids[position] for position in np.flatnonzero(plan.score.selected)] if plan.score else []


def _changed(tier: Tier, question: Question, catalog: Catalog) -> Tier:
    """The question overrules the tier's own includes and excludes."""
    include, exclude = ({catalog.find(id_) for id_ in ids} for ids in (question.include, question.exclude))
    if both := include & exclude:
        raise bad_input("what_if", f"'{catalog.ids[min(both)]}' is both included and excluded. Choose one.")
    for name, limit in (("price", question.price), ("budget", question.budget)):
        if limit is not None and not (isfinite(limit) and limit >= 0):
            raise bad_input("what_if", f"The {name} must be a number of 0 or more, not {limit}.")
    return replace(
        tier,
        price=tier.price if question.price is None else question.price,
        budget=tier.budget if question.budget is None else question.budget,
        include=tuple(sorted(set(tier.include) - exclude | include)),
        exclude=tuple(sorted(set(tier.exclude) - include | exclude)),
    )
