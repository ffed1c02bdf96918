"""The stage that plans by the method `revenue`, and forecasts the revenue of every method's plans."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...domain.catalog import Bools
from ...domain.findings import Finding
from ...domain.plan import REVENUE, Plan, Problem, Tier
from ...domain.purchases import Purchases
from ...settings.project import Settings
from ..kept_plans import PreviousSelections, previous_selection
from .steps import smaller_steps, step_rows
from .study import RevenueStudy, packaging_of
from .tables import forecast_tables, single_moves


@dataclass(frozen=True, eq=False)
class RevenueAdvice:
    """What the stage gives: the plans of the method `revenue` if that is asked for, rows by table, and warnings."""

    plans: list[Plan]
    frames: dict[str, pl.DataFrame]
    findings: list[Finding]


def advise_on_revenue(
    problem: Problem,
    purchases: Purchases,
    tiers: Sequence[Tier],
    today: Sequence[Tier],
    other_plans: Sequence[Plan],
    settings: Settings,
    previous: PreviousSelections,
) -> RevenueAdvice:
    """Fit the model, make its plans, and score those and the other methods' plans.

    Args:
        tiers: The tiers to plan.
        today: The tiers that are on sale today, planned or not.
        previous: The requirements in each of the last plans, which `selection.keep_within` may keep.
    """
    selection = settings.selection
    study = RevenueStudy(problem, purchases, tiers, selection, settings.resampling.seed)
    frames = {"revenue_moves": single_moves(study, today)}
    plans: list[Plan] = []
    if REVENUE in selection.methods:
        plans, frames["moves"] = _plan_with_steps(study, settings.today.moves)
        if (last := previous_selection(problem.catalog, tiers, previous)) is not None:
            plans = study.keep(plans, last.reshape(len(tiers), -1))

    packagings: dict[str, Bools] = {}
    for method in selection.methods:
        own = [plan for plan in (*plans, *other_plans) if plan.method == method and plan.tier.is_on_sale]
        if (packaging := packaging_of(own)) is not None:
            packagings[method] = packaging
    frames |= forecast_tables(study, packagings)
    return RevenueAdvice(plans, frames, _loss_warnings(frames["revenue"], selection.main_method))


def _plan_with_steps(study: RevenueStudy, most: int) -> tuple[list[Plan], pl.DataFrame]:
    """Return the best plans, and the rows of `moves` for up to `most` changes per tier."""
    plans = study.solve()
    best = packaging_of(plans)
    if best is None:
        return plans, step_rows(study, {}, plans).head(0)
    steps = smaller_steps(study, best, most)
    for found in steps.values():
        # Hill climbing from a smaller step can end higher than from today.
        if found.packaging is not None and study.search.merit(found.packaging) > study.search.merit(best):
            plans = study.solve(found.packaging)
            best = packaging_of(plans)
            assert best is not None
    rows = step_rows(study, steps, plans)
    if not most:
        return plans, rows.clear()
    return plans, rows


def _loss_warnings(revenue: pl.DataFrame, method: str) -> list[Finding]:
    """Warn if the recommended plans are forecast to lose revenue."""
    losing = revenue.filter(pl.col("change") < 0, method=method).to_dicts()
    if not losing:
        return []
    remedy = 'That method does not let accounts choose between tiers. Add "revenue" to selection.methods.'
    if method == REVENUE:
        remedy = "The rules and the tiers' settings allow none that does better, and do not allow today's tiers."
    row = losing[0]
    message = (
        f"The {method} plan is forecast to lose {-row['change']:,.2f} of today's revenue of {row['today']:,.2f} "
        f"per period. {remedy}"
    )
    return [Finding("warning", "loses_revenue", message)]
