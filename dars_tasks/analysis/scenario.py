"""Solving a stored tier or roadmap again with something changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from ..domain.catalog import Catalog
from ..domain.findings import bad_input
from ..domain.plan import Plan, Problem, Release, Tier
from ..selection.planner import alternatives, solve, solve_ladder, solve_roadmap
from ..settings.selection import SelectionSettings
from .changes import Changes, entered_and_left
from .roadmap.replanning import stored_releases, with_capacities, with_choices
from .snapshot import Row, Snapshot


@dataclass(frozen=True)
class Question:
    tier: str  # or release
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    price: float | None = None
    budget: float | None = None
    max_changes: int | None = None
    pin: Sequence[str] = ()  # to ship in this release, and no sooner
    capacity: Sequence[str] = ()  # each NAME=AMOUNT or NAME=+AMOUNT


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
    before: Row  # the tier's plan that was questioned


def solve_again(stored: Snapshot, problem: Problem, question: Question, settings: SelectionSettings) -> list[Plan]:
    """The tier's new plan; in a ladder or a roadmap those of all, since a change to one can move the others."""
    name = stored.find_tier(question.tier)
    question = _checked(stored, question, problem.catalog)
    if name in stored.releases:
        releases = _changed_roadmap(stored, stored.releases.index(name), question, problem.catalog)
        return solve_roadmap(problem, releases, stored.method, settings)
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
    if count and isinstance(best.tier, Release):
        raise bad_input("what_if", "Alternatives are listed for tiers only. Try a release with --pin or --exclude.")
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


def _checked(stored: Snapshot, question: Question, catalog: Catalog) -> Question:
    """The question, with ids where it gives names."""
    include, exclude, pin = (
        [catalog.ids[catalog.find(stored.find_requirement(text))] for text in texts]
        for texts in (question.include, question.exclude, question.pin)
    )
    if both := [id_ for id_ in (*include, *pin) if id_ in exclude]:
        raise bad_input("what_if", f"'{both[0]}' is both included and excluded. Choose one.")
    limits = {"price": question.price, "budget": question.budget, "number of changes": question.max_changes}
    for name, limit in limits.items():
        if limit is not None and not (isfinite(limit) and limit >= 0):
            raise bad_input("what_if", f"The {name} must be a number of 0 or more, not {limit}.")
    return replace(question, include=include, exclude=exclude, pin=pin)


def _changed(tier: Tier, question: Question, catalog: Catalog) -> Tier:
    """The question overrules the tier's own includes and excludes."""
    if question.pin or question.capacity:
        message = f"'{tier.name}' is a tier, and only a release takes a pin or a capacity. Use --include or --budget."
        raise bad_input("what_if", message)
    if question.max_changes is not None and tier.today is None:
        message = f"'{tier.name}' is not among today's tiers, so no changes can be counted. List it in today.path."
        raise bad_input("what_if", message)
    include, exclude = (set(map(catalog.find, ids)) for ids in (question.include, question.exclude))
    return replace(
        tier,
        price=tier.price if question.price is None else question.price,
        budget=tier.budget if question.budget is None else question.budget,
        max_changes=tier.max_changes if question.max_changes is None else question.max_changes,
        include=tuple(sorted(set(tier.include) - exclude | include)),
        exclude=tuple(sorted(set(tier.exclude) - include | exclude)),
    )


def _changed_roadmap(stored: Snapshot, place: int, question: Question, catalog: Catalog) -> list[Release]:
    releases = stored_releases(stored, catalog)
    if question.price is not None or question.max_changes is not None:
        message = f"'{releases[place].name}' is a release, whose limits are its budget and capacities. Change those."
        raise bad_input("what_if", message)
    include, exclude, pin = (set(map(catalog.find, ids)) for ids in (question.include, question.exclude, question.pin))
    if shipped := pin.intersection(catalog.shipped or ()):
        raise bad_input("what_if", f"'{catalog.ids[min(shipped)]}' has shipped, so it cannot be pinned to a release.")
    releases = with_choices(releases, place, include | pin, exclude)
    if place:
        releases = with_choices(releases, place - 1, set(), pin)
    releases[place] = with_capacities(releases[place], catalog, question.budget, question.capacity)
    return releases
