"""Each kind of run that stores plans or a model, from start to end.

    full run        ingest, validate, mine, select, store, report
    quick run       the same, but it reuses the latest model if nothing that goes into it has changed
    mining run      ingest, validate, mine, store, report
    selection run   load the latest model, select, store, report
    backtest        ingest, validate, plan and score on splits of the customers or of time, store, report

Each works inside `recorded_run`, which holds the warehouse's lock and stores any failure. A step is written
`run.stage(name, function)(arguments)`: that notes the stage's name, and lets the caller's runner decide how the
function is called, for example as a Prefect task. The stages between the inputs and the plans are in stages.py.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from ..analysis.backtest import backtest_splits
from ..analysis.backtest_forward import forward_splits
from ..analysis.kept_plans import PreviousSelections, previous_selections
from ..analysis.planning_setup import PlanningSetup
from ..analysis.run_result import RunResult
from ..analysis.snapshot import RunSnapshot
from ..domain.findings import bad_input
from ..domain.inputs import Inputs
from ..domain.runner import Runner
from ..mining.pipeline import mine
from ..report.page.sections import write_report
from ..revenue.usage_patterns import USAGE_PATTERNS, to_patterns
from ..sales.completeness import PreviousRun
from ..sales.usage import USAGE_CUSTOMERS
from ..selection.solver.backend import preload_solver
from ..selection.targets import planning_targets, require_tiers
from ..settings.project import Project, Settings
from ..settings.reading import was_given
from ..warehouse.model_store import load_accounts, load_model
from ..warehouse.purchase_store import load_purchases, store_purchases
from .ingestion import ingest, validate
from .model_cache import find_unchanged_model, model_fingerprint
from .stages import mine_and_plan, plan_from_model
from .staleness import inherited_findings
from .stored_run import RecordedRun, recorded_run


def full_run(project: Project, as_of: date | None, runner: Runner, *, served: bool = False) -> int:
    """Read the inputs, mine the dependencies, make the plans, and store it all. Return the run's id.

    Args:
        as_of: The last day of the sales that count. By default the settings decide.
        runner: What carries out the stages and their jobs.
        served: Nobody watches this run, so it also warns of an export that has stopped changing.
    """
    with recorded_run(project, "full", runner) as run:
        require_tiers(project.settings, str(project.file))
        inputs = _read_inputs(run, as_of, served=served)
        result = mine_and_plan(inputs, project.settings, _plans_to_keep(run), run)
        _store_and_report(run, result, mined_from=inputs)
    return run.run_id


def quick_run(project: Project, as_of: date | None, runner: Runner) -> RunSnapshot:
    """Do a full run for someone who waits, and return what it stored.

    It stores the same as `full_run`, but does not mine again what is unchanged.
    """
    preload_solver(project.settings.selection)
    with recorded_run(project, "full", runner) as run:
        require_tiers(project.settings, str(project.file))
        inputs = _read_inputs(run, as_of)
        model = run.stage("look for the model", find_unchanged_model)(run, inputs)
        result = mine_and_plan(inputs, project.settings, _plans_to_keep(run), run, model)
        _store_and_report(run, result, mined_from=inputs)
        return run.results.snapshot(run.run_id)


def mining_run(project: Project, as_of: date | None, runner: Runner) -> int:
    """Read the inputs, and mine and store a model without making plans. Return the run's id."""
    settings = project.settings
    with recorded_run(project, "mining", runner) as run:
        inputs = _read_inputs(run, as_of)
        model = mine(inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies, run, settings.demand)
        result = replace(RunResult.of(inputs), findings=[*inputs.findings, *model.findings()], model=model)
        _store_and_report(run, result, mined_from=inputs)
    return run.run_id


def selection_run(project: Project, runner: Runner) -> int:
    """Make and store plans from the latest stored model, without reading the input tables. Return the run's id."""
    settings = project.settings
    with recorded_run(project, "selection", runner) as run:
        require_tiers(settings, str(project.file))
        model_run_id = run.results.latest("mining_run")
        if model_run_id is None:
            raise bad_input("no_results", "No run has mined dependencies yet. Start with the full or the mining flow.")
        model = run.stage("load the model", load_model)(run.results, model_run_id)
        targets = run.stage("check the rules", planning_targets)(model.catalog, settings)
        purchases = load_purchases(run.db, model_run_id) or load_accounts(run.results, model_run_id, model.catalog)
        result = plan_from_model(model, purchases, targets, settings, _plans_to_keep(run), run)

        findings = [*inherited_findings(run.results, model_run_id, project), *result.findings]
        result = replace(result, findings=list(dict.fromkeys(findings)))  # without repeats
        _store_and_report(run, result.reusing(run.results.run(model_run_id)))
    return run.run_id


def backtest_run(
    project: Project,
    scoring_settings: Settings,
    count: int,
    as_of: date | None,
    runner: Runner,
    *,
    forward: bool = False,
) -> int:
    """Plan on half the customers and score on the other half, several times. Store the scores, and return the run's id.

    Args:
        project: Its settings make the plans.
        scoring_settings: The settings that score the plans.
        count: How many random splits of the customers to try.
        forward: Split by time instead, and score by what customers spent afterwards.
    """
    settings = project.settings
    if count < 1 or not (settings.tiers or settings.releases):
        message = "A backtest needs one split or more, and a named tier or release. Add [[tiers]]."
        raise bad_input("backtest", message, str(project.file))
    with recorded_run(project, "backtest", runner) as run:
        inputs = _read_inputs(run, as_of, with_orders=forward or scoring_settings.needs_orders)
        targets = run.stage("check the rules", planning_targets)(inputs.catalog, settings)
        planning = PlanningSetup.of(inputs.catalog, inputs.purchases, targets.named, settings)
        if forward:
            frames = {"forward_backtests": pl.concat(run.map("backtest", forward_splits(planning, count)))}
        else:
            scoring = PlanningSetup.of(inputs.catalog, inputs.purchases, targets.named, scoring_settings)
            frames = {"backtests": pl.concat(run.map("backtest", backtest_splits(planning, scoring, count)))}
        _store_and_report(run, replace(RunResult.of(inputs), frames=frames))
    return run.run_id


def _read_inputs(run: RecordedRun, as_of: date | None, *, served: bool = False, with_orders: bool = False) -> Inputs:
    """Run the first two stages: ingest the new sales files, then validate all the tables."""
    as_of = run.project.settings.window_end(as_of)
    of_sales, of_accounts = _baselines(run)
    ingested = run.stage("ingest", ingest)(run.db, run.project, run.progress, served)
    return run.stage("validate", validate)(
        run.db, run.project, ingested, as_of, of_sales, run.progress, of_accounts, with_orders
    )


def _baselines(run: RecordedRun) -> tuple[PreviousRun | None, PreviousRun | None]:
    """Return what the latest mining saw of the sales and of the accounts, so that lost customers can be noticed."""
    previous_id = run.results.latest("mining_run")
    if previous_id is None:
        return None, None
    previous = run.results.run(previous_id)
    settings = previous["settings"]
    if not was_given(settings["accounts"]):
        return PreviousRun(previous["customers"], settings["sales"]), None
    # That run's customers were its accounts. A finding has those of its usage.
    in_usage = run.results.table("findings", previous_id).filter(check_name=USAGE_CUSTOMERS)["count"].sum()
    return PreviousRun(int(in_usage), settings["sales"]), PreviousRun(previous["customers"], settings["accounts"])


def _plans_to_keep(run: RecordedRun) -> PreviousSelections:
    """Return the requirements in each of the latest plans, if `keep_within` lets this run keep them."""
    selection = run.project.settings.selection
    if selection.keep_within is None:
        return {}
    previous_id = run.results.latest("planning_run")
    if previous_id is None:
        return {}
    return previous_selections(run.results.table("plan_items", previous_id), selection.main_method)


def _store_and_report(run: RecordedRun, result: RunResult, mined_from: Inputs | None = None) -> None:
    """Run the last two stages: store and publish the result, then write the report.

    A run that has a model of its own gives the inputs that it was `mined_from`, so that later runs can reuse both.
    """

    def store() -> None:
        frames = dict(result.frames)
        if mined_from and result.model:
            fingerprint = model_fingerprint(mined_from, run.project.settings)
            store_purchases(run.db, run.run_id, mined_from.purchases, fingerprint, result.model.mining_findings)
            if accounts := mined_from.purchases.accounts:
                frames[USAGE_PATTERNS] = to_patterns(mined_from.purchases, accounts)
        run.recorder.complete(replace(result, frames=frames))

    run.stage("store", store)()
    run.stage("report", write_report)(run.results, run.project.out)
