"""The best one, two, three and more changes per tier under the method `revenue`, as the rows of `moves`."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...domain.catalog import Bools
from ...domain.plan import Plan
from ...revenue.packagings import Found
from ..moves import MOVES, move_row
from .study import RevenueStudy, packaging_of

_MOST_ENUMERATED = 500  # for each step, so that all of them take no longer than the plan


def smaller_steps(study: RevenueStudy, best: Bools, most: int) -> dict[int, Found]:
    """Find the best packaging within each number of changes per tier, up to `most` and below what `best` makes."""
    today = study.pricing.today[study.forecaster.rows]
    existing = [tier.today is not None for tier in study.tiers]
    changes = int((best != today).sum(axis=1)[existing].max(initial=0))
    steps = {}
    previous = None
    for limit in range(1, min(most + 1, changes)):
        tiers = list(study.tiers)
        for row, tier in enumerate(tiers):
            if tier.today is not None and (tier.max_changes is None or tier.max_changes > limit):
                tiers[row] = replace(tier, max_changes=limit)
        steps[limit] = study.search.best(tiers, previous, _MOST_ENUMERATED)
        previous = steps[limit].packaging
    return steps


def step_rows(study: RevenueStudy, steps: dict[int, Found], best: list[Plan]) -> pl.DataFrame:
    """Return for each of today's tiers a row per step, and a last one for the plan, each with its forecast.

    The tiers are planned together, so the rows of one step all have the forecast of the whole step.
    """
    rows = []
    plans_by_step = {limit: study.plans_of(found, study.tiers) for limit, found in steps.items()}
    for limit, plans in (plans_by_step | {None: best}).items():
        forecast = {}
        if (packaging := packaging_of(plans)) is not None:
            change = study.forecaster.change(packaging)
            forecast = {"revenue_change": change.mean, "revenue_low": change.low, "revenue_high": change.high}
        for place, plan in enumerate(plans):
            if plan.tier.today is not None:
                rows.append((place, move_row(study.problem, limit, plan, None) | forecast))
    by_tier = np.argsort([place for place, _ in rows], kind="stable")
    return pl.DataFrame([rows[index][1] for index in by_tier], MOVES)
