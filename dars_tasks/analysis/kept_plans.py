"""Keeping the last plans while they are nearly as good as the best, so that noise does not reshuffle a tier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..domain.catalog import match_key
from ..domain.plan import Plan, Problem, Release
from ..selection.request import Request
from ..selection.rules import broken_rules
from ..selection.scoring import objective, score
from ..settings.selection import SelectionSettings

Held = Mapping[str, set[str]]  # the ids in each tier, all as match keys

_FLOAT_ERROR = 1e-12


def held(plan_items: pl.DataFrame, method: str) -> Held:
    tiers = plan_items.filter(method=method).group_by("tier").agg(pl.col("requirement").filter("selected"))
    return {match_key(tier): set(map(match_key, ids)) for tier, ids in tiers.rows()}


def keep(problem: Problem, plans: Sequence[Plan], last: Held, settings: SelectionSettings) -> list[Plan]:
    """The plans, with the last ones put back where they may stay. A ladder or a roadmap is kept whole or not at all."""
    answers = [plan for plan in plans if plan.method == settings.main_method and plan.score and plan.tier.is_on_sale]
    groups = [answers] if settings.nested and answers else [[plan] for plan in answers]
    own = [plan for plan in plans if plan.method == settings.main_method and plan.score]
    if roadmap := [plan for plan in own if isinstance(plan.tier, Release)]:
        groups.append(roadmap)
    kept = {
        best: old
        for group in groups
        if (olds := _kept(problem, group, last, settings))
        for best, old in zip(group, olds, strict=True)
    }
    return [kept.get(plan, plan) for plan in plans]


def _kept(problem: Problem, best: list[Plan], last: Held, settings: SelectionSettings) -> list[Plan] | None:
    positions, method = problem.catalog.positions, settings.main_method
    olds = [last.get(match_key(plan.tier.name)) for plan in best]
    if settings.keep_within is None or any(ids is None or not ids <= positions.keys() for ids in olds):
        return None
    selected = np.array([key in (ids or ()) for ids in olds for key in positions])
    request = Request(problem, tuple(plan.tier for plan in best), method, settings)
    found = np.concatenate([plan.score.selected for plan in best if plan.score])
    if (selected == found).all() or not request.verifies(selected):
        return None
    if all(tier.today is not None for tier in request.tiers):
        today = request.today
        if (today != selected).any() and request.verifies(today) and request.value(today) >= request.value(selected):
            return None  # it would advise changes that gain nothing
    # Of a solve that ran out of time, only the bound tells how much better the optimum may be.
    doubt = max(plan.gap or 0.0 for plan in best) if best[0].status == "feasible" else 0.0
    most = request.value(found) / (1 - doubt) if doubt < 1 else np.inf
    gap = max(1 - request.value(selected) / most, 0.0) if most else 0.0
    if gap > settings.keep_within + _FLOAT_ERROR:
        return None
    return [
        replace(
            plan,
            status="kept",
            score=score(problem, part),
            objective=objective(problem, method, part),
            gap=gap,
            broken_rules=broken_rules(problem.catalog.rules, part),
        )
        for plan, (_, part) in zip(best, request.by_tier(selected), strict=True)
    ]
