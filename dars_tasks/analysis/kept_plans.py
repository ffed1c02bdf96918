"""Keeping the last plans while they are nearly as good as the best, so that noise does not reshuffle a tier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np
import polars as pl

from ..domain.catalog import Bools, Catalog, match_key
from ..domain.plan import Plan, Problem, Tier
from ..selection.groups import group_main_plans
from ..selection.request import Request
from ..selection.rules import broken_rules
from ..selection.scoring import objective, score
from ..settings.selection import SelectionSettings

PreviousSelections = Mapping[str, set[str]]  # the ids that each tier's last plan held; names and ids are match keys

# A gap that is over `keep_within` by no more than rounding still counts as within it.
_FLOAT_ERROR = 1e-12


def previous_selections(plan_items: pl.DataFrame, method: str) -> PreviousSelections:
    """Read one method's selections from the rows of `plan_items` of an earlier run."""
    tiers = plan_items.filter(method=method).group_by("tier").agg(pl.col("requirement").filter("selected"))
    return {match_key(tier): set(map(match_key, ids)) for tier, ids in tiers.rows()}


def keep_previous_plans(
    problem: Problem, plans: Sequence[Plan], last: PreviousSelections, settings: SelectionSettings
) -> list[Plan]:
    """Return the plans, with the last run's selections put back where they may be kept.

    A group that is planned together, such as a ladder or a roadmap, is kept whole or not at all.
    """
    replacements: dict[Plan, Plan] = {}
    for group, best in group_main_plans([plan for plan in plans if plan.score], settings):
        request = Request(problem, group.tiers, settings.main_method, settings)
        if kept := _kept_plans(request, best, last):
            replacements.update(zip(best, kept, strict=True))
    return [replacements.get(plan, plan) for plan in plans]


def _kept_plans(request: Request, best: list[Plan], last: PreviousSelections) -> list[Plan] | None:
    """Return a group's last selections as plans, or None if they are not to replace the best plans."""
    problem, keep_within = request.problem, request.settings.keep_within
    if keep_within is None:
        return None
    previous = previous_selection(problem.catalog, request.tiers, last)
    found = np.concatenate([plan.score.selected for plan in best if plan.score])
    if previous is None or (previous == found).all() or not request.verifies(previous):
        return None
    if _today_is_as_good(request, previous):
        return None  # keeping it would advise changes that gain nothing
    upper_bound = _upper_bound(best, request.value(found))
    gap = 0.0
    if upper_bound:
        gap = max(1 - request.value(previous) / upper_bound, 0.0)
    if gap > keep_within + _FLOAT_ERROR:
        return None
    return [
        replace(
            plan,
            status="kept",
            score=score(problem, selected),
            objective=objective(problem, request.method, selected),
            gap=gap,
            broken_rules=broken_rules(problem.catalog.rules, selected),
        )
        for plan, (_, selected) in zip(best, request.by_tier(previous), strict=True)
    ]


def previous_selection(catalog: Catalog, tiers: Sequence[Tier], last: PreviousSelections) -> Bools | None:
    """Return the tiers' last selections as one long one, or None if one is missing or holds an id that is gone."""
    entries = []
    for tier in tiers:
        ids = last.get(match_key(tier.name))
        if ids is None or not ids <= catalog.positions.keys():
            return None
        entries += [key in ids for key in catalog.positions]
    return np.array(entries)


def _today_is_as_good(request: Request, selected: Bools) -> bool:
    """Tell whether today's tiers differ from the selection, are admissible, and are worth no less."""
    if any(tier.today is None for tier in request.tiers):
        return False
    today = request.today
    return (
        bool((today != selected).any()) and request.verifies(today) and request.value(today) >= request.value(selected)
    )


def _upper_bound(best: list[Plan], value: float) -> float:
    """Return the most that a group's optimum may be worth, given its best plans and their weighted value.

    After a solve that ran out of time, only the gap tells how much better the optimum may be.
    """
    if best[0].status != "feasible":
        return value
    gap = max(plan.gap or 0.0 for plan in best)
    if gap >= 1:
        return inf
    return value / (1 - gap)
