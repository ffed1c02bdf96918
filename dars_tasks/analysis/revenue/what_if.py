"""Answering a what-if by any method, with its forecast of revenue where the run has one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ...domain.plan import REVENUE, Plan, Problem
from ...domain.purchases import Purchases
from ...revenue.packagings import Found
from ...revenue.pricing import missing_for_revenue
from ...settings.selection import SelectionSettings
from ..snapshot import RunSnapshot
from ..what_if import Alternative, WhatIfQuestion, asked_group, describe_alternative, runners_up, solve_again
from .study import RevenueStudy, packaging_of
from .tables import forecast_tables


class WhatIfAnswer(NamedTuple):
    """The plans under a what-if's question, their runners-up, and the rows of their forecast by table."""

    plans: list[Plan]
    alternatives: list[Alternative]
    frames: dict[str, pl.DataFrame]


def answer_question(
    stored: RunSnapshot,
    problem: Problem,
    purchases: Purchases | None,
    question: WhatIfQuestion,
    settings: SelectionSettings,
    alternatives: int,
) -> WhatIfAnswer:
    """Solve a stored tier or release again as the question changes it, and list up to so many `alternatives`."""
    tier = stored.find_tier(question.tier)
    if purchases is not None and stored.method_of(tier) == REVENUE:
        return _solve_for_revenue(stored, problem, purchases, question, settings, alternatives)
    plans = solve_again(stored, problem, question, settings)
    frames = {}
    if purchases is not None and tier in stored.tiers:
        frames = _forecast(stored, problem, purchases, plans)
    return WhatIfAnswer(plans, runners_up(problem, plans, tier, settings, alternatives), frames)


def _solve_for_revenue(
    stored: RunSnapshot,
    problem: Problem,
    purchases: Purchases,
    question: WhatIfQuestion,
    settings: SelectionSettings,
    alternatives: int,
) -> WhatIfAnswer:
    """Plan all tiers again by the method `revenue`, as the question changes one. Add runners-up and the forecast."""
    asked = {tier.name: tier for tier in asked_group(stored, problem.catalog, question, settings).tiers}
    tiers = [asked.get(name) or stored.tier(name, problem.catalog) for name in stored.tiers]
    study = RevenueStudy(problem, purchases, tiers, settings, stored.seed)
    start = None
    if stored.planned_tiers:
        start = np.array([stored.selection(name) for name in stored.tiers])
    plans = study.solve(start)
    best = packaging_of(plans)
    if best is None:
        return WhatIfAnswer(plans, [], {})
    others = []
    if alternatives:
        row = stored.tiers.index(stored.find_tier(question.tier))
        for packaging in study.search.runners_up(tiers, best, row, alternatives):
            near = study.plans_of(Found(packaging, is_complete=False), tiers)
            shortfall = 1 - _revenue(near) / (_revenue(plans) or 1)
            others.append(describe_alternative(problem.catalog, plans[row], near[row], shortfall))
    return WhatIfAnswer(plans, others, forecast_tables(study, {REVENUE: best}))


def _forecast(
    stored: RunSnapshot, problem: Problem, purchases: Purchases, plans: Sequence[Plan]
) -> dict[str, pl.DataFrame]:
    """Return the forecast of another method's what-if, in which the tiers that it left alone keep their plans."""
    solved_again = {plan.tier.name: plan.score for plan in plans}
    selections = []
    for name in stored.tiers:
        if score := solved_again.get(name):
            selections.append(score.selected)
        elif name in solved_again or name not in stored.planned_tiers:
            return {}
        else:
            selections.append(stored.selection(name))
    tiers = [stored.tier(name, problem.catalog) for name in stored.tiers]
    if missing_for_revenue(problem.catalog, purchases.accounts, tiers):
        return {}
    study = RevenueStudy(problem, purchases, tiers, stored.settings, stored.seed)
    return forecast_tables(study, {stored.method: np.array(selections)})


def _revenue(plans: Sequence[Plan]) -> float:
    return sum(plan.objective or 0.0 for plan in plans)
