"""From validated inputs to plans: the order of the stages, for stored runs and for `plan()` alike. Touches no file."""

from dataclasses import replace

import polars as pl

from ..analysis.fit import customer_tables
from ..analysis.kept_plans import Held, keep
from ..analysis.moves import MOVES, move_searches
from ..analysis.roadmap.bottleneck import bottlenecks, reliefs
from ..analysis.run_result import RunResult
from ..analysis.stability import replicates, stability
from ..analysis.study import Study
from ..analysis.today import beside, score_today, today_findings
from ..domain.inputs import Inputs
from ..domain.purchases import Purchases
from ..domain.runner import Runner
from ..mining.model import Model
from ..mining.pipeline import mine
from ..selection.jobs import plan_jobs
from ..selection.targets import PlanningTargets, planning_targets
from ..settings.project import Settings


def mine_and_decide(
    inputs: Inputs, settings: Settings, last: Held, runner: Runner, model: Model | None = None
) -> RunResult:
    """`model` is what mining would give, if that is known."""
    wanted = runner.stage("check the rules", planning_targets)(inputs.catalog, settings)
    model = model or mine(inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies, runner)
    decided = decide(model, inputs.purchases, wanted, settings, last, runner)
    frames = dict(decided.frames)
    if settings.stability.replicates and wanted.named:
        study = Study.of(inputs.catalog, inputs.purchases, wanted.named, settings)
        frames["stability"] = stability(runner.map("stability", replicates(study, settings.stability.replicates)))
    findings = [*inputs.findings, *decided.findings, *model.findings()]
    findings.sort(key=lambda finding: finding.check_name != "placebo")  # the terminal shows only the first few
    return replace(RunResult.of(inputs), findings=findings, model=model, plans=decided.plans, frames=frames)


def decide(
    model: Model, purchases: Purchases | None, wanted: PlanningTargets, settings: Settings, last: Held, runner: Runner
) -> RunResult:
    """The plans, today's beside them, the moves between the two, and what all that does to the customers."""
    problem, selection = model.problem(), settings.selection
    jobs = plan_jobs(problem, wanted.named, wanted.sweep, selection)
    best = [plan for plans in runner.map("select", jobs) for plan in plans]
    today = score_today(problem, wanted.tiers)
    plans = beside(keep(problem, best, last, selection), today)
    frames = {"moves": pl.DataFrame(schema=MOVES)}
    if searches := move_searches(problem, best, selection, settings.today.moves):
        frames["moves"] = pl.concat(runner.map("find moves", searches))
    again = reliefs(problem, best, selection)
    frames["bottlenecks"] = bottlenecks(runner.map("find the bottleneck", again) if again else [])
    if purchases is not None:
        frames |= runner.stage("count the fit", customer_tables)(purchases, plans, selection)
    findings = [*wanted.findings, *today_findings(problem, today, wanted.tiers if selection.nested else ())]
    return RunResult(findings=findings, model=model, plans=plans, frames=frames)
