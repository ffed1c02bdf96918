"""What-ifs: solving a stored tier or roadmap again with something changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from ..domain.catalog import Catalog
from ..domain.findings import bad_input
from ..domain.plan import BUDGET, TODAY, Limit, Plan, Problem, Tier
from ..selection.groups import TierGroup, group_tiers
from ..selection.planner import alternatives
from ..selection.tiers import why_not_movable
from ..settings.selection import SelectionSettings
from .changes import Changes, entered_and_left
from .roadmap.replanning import with_capacity_change, with_choices
from .snapshot import Row, RunSnapshot


@dataclass(frozen=True)
class WhatIfQuestion:
    """What a what-if changes in one tier or release. Requirements are given by id or by name."""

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
    """A runner-up, described by how it differs from the best plan."""

    entered: list[str]
    left: list[str]
    status: str
    overall_value: float
    shortfall: float  # in the method's objective, as a share of the best plan's


@dataclass(frozen=True, eq=False)
class WhatIfResult:
    """The result of a what-if: its stored run, and how that differs from the run that it started from."""

    tier: str
    stored: RunSnapshot  # the what-if's own run
    changes: Changes
    alternatives: list[Alternative]
    before: Row  # the tier's plan in the run that it started from
    forecast_before: Row | None = None  # that run's row of `revenue`


def solve_again(
    stored: RunSnapshot, problem: Problem, question: WhatIfQuestion, settings: SelectionSettings
) -> list[Plan]:
    """Solve a stored tier or release again as the question changes it.

    In a ladder or a roadmap, a change to one plan can move the others, so the plans of the whole group are returned.
    """
    group = asked_group(stored, problem.catalog, question, settings)
    return group.solve(problem, stored.method_of(group.tiers[0].name), settings)


def asked_group(
    stored: RunSnapshot, catalog: Catalog, question: WhatIfQuestion, settings: SelectionSettings
) -> TierGroup:
    """Return the stored group of the question's tier or release, with the question's changes."""
    name = stored.find_tier(question.tier)
    question = _with_ids(question, stored, catalog)
    _check_values(question)
    group = _stored_group(stored, catalog, name, nested=settings.nested)
    place = [tier.name for tier in group.tiers].index(name)
    _check_suits_tier(question, group.tiers[place])
    tiers = _with_asked_choices(group.tiers, place, question, catalog)
    tiers[place] = _with_asked_limits(tiers[place], question, catalog)
    return replace(group, tiers=tuple(tiers))


def runners_up(
    problem: Problem, plans: Sequence[Plan], tier: str, settings: SelectionSettings, count: int
) -> list[Alternative]:
    """Find up to `count` next-best plans for one tier of `plans`. In a ladder they fit between its neighbours."""
    if not count:
        return []
    place = [plan.tier.name for plan in plans].index(tier)
    best = plans[place]
    if best.tier.is_release:
        raise bad_input("what_if", "Alternatives are listed for tiers only. Try a release with --pin or --exclude.")
    if best.score is None or best.method == TODAY:
        return []
    found = []
    for plan in alternatives(problem, _between_neighbours(plans, place), best.method, settings, count):
        shortfall = 0.0
        if best.objective:
            shortfall = 1 - (plan.objective or 0.0) / best.objective
        found.append(describe_alternative(problem.catalog, best, plan, shortfall))
    return found


def describe_alternative(catalog: Catalog, best: Plan, plan: Plan, shortfall: float) -> Alternative:
    """Describe a runner-up, which must have a selection, by how it differs from the best plan."""
    assert plan.score is not None
    entered, left = entered_and_left(selected_ids(catalog, best), selected_ids(catalog, plan))
    return Alternative(entered, left, plan.status, plan.score.overall_value, shortfall)


def selected_ids(catalog: Catalog, plan: Plan) -> list[str]:
    """Return the ids of the requirements that a plan holds, in the order of the catalog."""
    if plan.score is None:
        return []
    return [catalog.ids[position] for position in np.flatnonzero(plan.score.selected)]


def _between_neighbours(plans: Sequence[Plan], place: int) -> Tier:
    """Return the tier at `place`, made to include what the plans below hold and to exclude what those above lack."""
    tier = plans[place].tier
    include, exclude = set(tier.include), set(tier.exclude)
    for plan in plans[:place]:
        if plan.score:
            include.update(np.flatnonzero(plan.score.selected).tolist())
    for plan in plans[place + 1 :]:
        if plan.score:
            exclude.update(np.flatnonzero(~plan.score.selected).tolist())
    return replace(tier, include=tuple(include), exclude=tuple(exclude))


def _stored_group(stored: RunSnapshot, catalog: Catalog, name: str, *, nested: bool) -> TierGroup:
    """Return the group in which a stored tier or release was planned. A step of a sweep is taken on its own."""
    tiers = [stored.tier(other, catalog) for other in (*stored.tiers, *stored.releases)]
    for group in group_tiers(tiers, nested=nested):
        if any(tier.name == name for tier in group.tiers):
            return group
    return TierGroup("tier", (stored.tier(name, catalog),))


def _with_ids(question: WhatIfQuestion, stored: RunSnapshot, catalog: Catalog) -> WhatIfQuestion:
    """Return the question with the catalog's own ids where it gives names or other spellings."""

    def ids(texts: Sequence[str]) -> list[str]:
        return [catalog.ids[catalog.find(stored.find_requirement(text))] for text in texts]

    return replace(question, include=ids(question.include), exclude=ids(question.exclude), pin=ids(question.pin))


def _check_values(question: WhatIfQuestion) -> None:
    """Raise an InputError if the question contradicts itself, or gives a limit that no tier could have."""
    for id_ in (*question.include, *question.pin):
        if id_ in question.exclude:
            raise bad_input("what_if", f"'{id_}' is both included and excluded. Choose one.")
    limits = (("cap", question.price), ("budget", question.budget), ("number of changes", question.max_changes))
    for name, most in limits:
        if most is not None and not (isfinite(most) and most >= 0):
            raise bad_input("what_if", f"The {name} must be a number of 0 or more, not {most}.")


def _check_suits_tier(question: WhatIfQuestion, tier: Tier) -> None:
    """Raise an InputError if the question changes something that this tier or release cannot have."""
    if tier.is_release:
        if question.price is not None or question.max_changes is not None:
            message = f"'{tier.name}' is a release, whose limits are its budget and capacities. Change those."
            raise bad_input("what_if", message)
    elif question.pin or question.capacity:
        message = f"'{tier.name}' is a tier, and only a release takes a pin or a capacity. Use --include or --budget."
        raise bad_input("what_if", message)
    elif question.max_changes is not None and tier.today is None:
        message = f"'{tier.name}' is not among today's tiers, so no changes can be counted. List it in today.path."
        raise bad_input("what_if", message)


def _with_asked_choices(tiers: Sequence[Tier], place: int, question: WhatIfQuestion, catalog: Catalog) -> list[Tier]:
    """Apply the question's includes, excludes and pins to the tier at `place`.

    They overrule that tier's own. In a roadmap they also overrule those of the other releases.
    """
    include = set(map(catalog.find, question.include))
    exclude = set(map(catalog.find, question.exclude))
    pin = set(map(catalog.find, question.pin))
    if not tiers[place].is_release:
        if reason := why_not_movable(catalog, tiers[place].name, include, exclude):
            raise bad_input("what_if", f"{reason} To change it, edit the page and run again.")
        return [*tiers[:place], *with_choices([tiers[place]], 0, include, exclude), *tiers[place + 1 :]]
    if shipped := pin.intersection(tiers[place].shipped):
        raise bad_input("what_if", f"'{catalog.ids[min(shipped)]}' has shipped, so it cannot be pinned to a release.")
    releases = with_choices(tiers, place, include | pin, exclude)
    if place > 0:
        releases = with_choices(releases, place - 1, include=set(), exclude=pin)
    return releases


def _with_asked_limits(tier: Tier, question: WhatIfQuestion, catalog: Catalog) -> Tier:
    """Return the tier with the question's limits in place of its own. A release's budget binds on what it adds."""
    asked = []
    if question.price is not None:
        asked.append(Limit("price", question.price))
    if question.budget is not None and tier.is_release:
        asked.append(Limit.on_added(BUDGET, question.budget))
    elif question.budget is not None:
        asked.append(Limit("budget", question.budget))
    if question.max_changes is not None:
        asked.append(Limit("max_changes", question.max_changes))
    tier = tier.with_limits([*tier.limits, *asked])
    for change in question.capacity:
        tier = with_capacity_change(tier, catalog, change)
    return tier
