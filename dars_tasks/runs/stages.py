"""The stages from validated inputs to plans, in their order. Stored runs and `plan()` both go through them.

Nothing here touches a file. `runner.stage(name, function)` gives a function to call as one named stage, and
`runner.map(name, jobs)` does a stage's independent jobs, perhaps at the same time, and returns their results in order.
"""

from dataclasses import replace

import polars as pl

from ..analysis.fit import customer_tables
from ..analysis.kept_plans import PreviousSelections, keep_previous_plans
from ..analysis.moves import MOVES, move_searches
from ..analysis.planning_setup import PlanningSetup
from ..analysis.revenue.advice import advise_on_revenue
from ..analysis.revenue.readiness import check_forecast
from ..analysis.revenue.schemas import empty_tables
from ..analysis.roadmap.bottleneck import bottlenecks, capacity_sensitivities
from ..analysis.run_result import RunResult
from ..analysis.stability import replicates, stability
from ..analysis.today import merge_today_plans, score_today, today_findings
from ..domain.findings import Finding
from ..domain.inputs import Inputs
from ..domain.plan import Plan, Problem
from ..domain.purchases import Purchases
from ..domain.runner import Runner
from ..mining.model import Model
from ..mining.pipeline import mine
from ..selection.jobs import plan_jobs
from ..selection.targets import PlanningTargets, planning_targets
from ..settings.project import Settings


def mine_and_plan(
    inputs: Inputs, settings: Settings, previous: PreviousSelections, runner: Runner, model: Model | None = None
) -> RunResult:
    """Mine a model from the inputs, make the plans with it, and test their stability if the settings ask for that.

    Args:
        previous: The requirements in each of the last plans, which `selection.keep_within` may keep.
        model: What mining would give, if that is known already. Mining is then skipped.
    """
    # First, so that a mistake in the rules or the tiers shows before the time for mining is spent.
    targets = runner.stage("check the rules", planning_targets)(inputs.catalog, settings)
    check_forecast(inputs.catalog, inputs.purchases, targets.tiers, settings.selection)
    if model is None:
        model = mine(
            inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies, runner, settings.demand
        )
    planned = plan_from_model(model, inputs.purchases, targets, settings, previous, runner)

    frames = dict(planned.frames)
    if settings.stability.replicates and targets.named:
        frames["stability"] = _measure_stability(inputs, targets, settings, runner)
    findings = _doubts_first([*inputs.findings, *planned.findings, *model.findings()])
    return replace(RunResult.of(inputs), findings=findings, model=model, plans=planned.plans, frames=frames)


def plan_from_model(
    model: Model,
    purchases: Purchases | None,
    targets: PlanningTargets,
    settings: Settings,
    previous: PreviousSelections,
    runner: Runner,
) -> RunResult:
    """Make the plans for all tiers and releases, compare them with today's tiers, and count whom they fit.

    Args:
        purchases: Who has which requirement. Without them the customers' fit is not counted.
        targets: The tiers, releases and sweep steps to plan for.
        previous: The requirements in each of the last plans, which `selection.keep_within` may keep.
    """
    problem = model.problem()
    selection = settings.selection
    can_forecast, on_revenue = check_forecast(problem.catalog, purchases, targets.tiers, selection)

    best_plans = _select(problem, targets, settings, runner)
    current_plans = score_today(problem, targets.tiers)
    plans = keep_previous_plans(problem, best_plans, previous, selection)

    # Moves and bottlenecks are measured against the best plans, even where the last ones are kept.
    frames = {
        "moves": _find_moves(problem, best_plans, settings, runner),
        "bottlenecks": _find_bottlenecks(problem, best_plans, settings, runner),
        **empty_tables(),
    }
    if purchases is not None and can_forecast:
        today = [plan.tier for plan in current_plans]
        advice = runner.stage("forecast revenue", advise_on_revenue)(
            problem, purchases, targets.tiers, today, plans, settings, previous
        )
        plans = [*advice.plans, *plans]
        frames |= advice.frames
        on_revenue += advice.findings
    plans = merge_today_plans(plans, current_plans)
    if purchases is not None:
        frames |= runner.stage("count the fit", customer_tables)(purchases, plans, selection)

    ladder = targets.tiers if selection.nested else ()
    findings = [*on_revenue, *targets.findings, *today_findings(problem, current_plans, ladder)]
    return RunResult(findings=findings, model=model, plans=plans, frames=frames)


def _select(problem: Problem, targets: PlanningTargets, settings: Settings, runner: Runner) -> list[Plan]:
    """Find the best plan for each target by each method."""
    jobs = plan_jobs(problem, targets.named, targets.sweep, settings.selection)
    plans: list[Plan] = []
    for plans_of_job in runner.map("select", jobs):
        plans += plans_of_job
    return plans


def _find_moves(problem: Problem, best_plans: list[Plan], settings: Settings, runner: Runner) -> pl.DataFrame:
    """Find the best plan within one move of each of today's tiers, within two, and so on."""
    jobs = move_searches(problem, best_plans, settings.selection, settings.today.moves)
    if not jobs:
        return pl.DataFrame(schema=MOVES)
    return pl.concat(runner.map("find moves", jobs))


def _find_bottlenecks(problem: Problem, best_plans: list[Plan], settings: Settings, runner: Runner) -> pl.DataFrame:
    """Solve the roadmap again with more of each resource, to see which one holds it back."""
    jobs = capacity_sensitivities(problem, best_plans, settings.selection)
    if not jobs:
        return bottlenecks([])
    return bottlenecks(runner.map("find the bottleneck", jobs))


def _measure_stability(inputs: Inputs, targets: PlanningTargets, settings: Settings, runner: Runner) -> pl.DataFrame:
    """Mine and plan again on bootstrap replicates of the customers, and count how often each requirement is chosen."""
    study = PlanningSetup.of(inputs.catalog, inputs.purchases, targets.named, settings)
    jobs = replicates(study, settings.stability.replicates)
    return stability(runner.map("stability", jobs))


def _doubts_first(findings: list[Finding]) -> list[Finding]:
    """Move the findings of the placebo check and the track record to the front, since the terminal shows only a few."""
    return sorted(findings, key=lambda finding: finding.check_name not in ("placebo", "track_record"))
