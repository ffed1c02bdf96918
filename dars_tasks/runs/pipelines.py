"""The runs that store plans or a model, from start to end."""

from dataclasses import replace
from datetime import date

import polars as pl

from ..analysis.backtest import splits
from ..analysis.kept_plans import Held, held
from ..analysis.run_result import RunResult
from ..analysis.snapshot import Snapshot
from ..analysis.study import Study
from ..domain.findings import bad_input
from ..domain.inputs import Inputs
from ..domain.runner import Runner
from ..mining.pipeline import mine
from ..report.page.sections import write_report
from ..sales.completeness import Baseline
from ..selection.solver.backend import load_ahead
from ..selection.targets import planning_targets, require_tiers
from ..settings.project import Project, Settings
from ..warehouse.model_store import load_model
from ..warehouse.purchase_store import load_purchases, save_purchases
from .ingestion import ingest, validate
from .model_cache import fingerprint, unchanged_model
from .stages import decide, mine_and_decide
from .staleness import inherited_findings
from .stored_run import Run, recorded_run


def full_run(project: Project, as_of: date | None, runner: Runner, *, served: bool = False) -> int:
    """A `served` run is one that nobody watches, so it also warns of an export that has stopped changing."""
    with recorded_run(project, "full", runner) as run:
        require_tiers(project.settings, str(project.file))
        inputs = _take_in(run, as_of, served)
        _store(run, mine_and_decide(inputs, project.settings, _last_plans(run), run), inputs)
    return run.run_id


def quick_run(project: Project, as_of: date | None, runner: Runner) -> Snapshot:
    """A full run for someone who waits. It stores the same, but does not mine again what is unchanged."""
    settings = project.settings
    load_ahead(settings.selection)
    with recorded_run(project, "full", runner) as run:
        require_tiers(settings, str(project.file))
        inputs = _take_in(run, as_of)
        model = run.stage("look for the model", unchanged_model)(run, inputs)
        _store(run, mine_and_decide(inputs, settings, _last_plans(run), run, model), inputs)
        return run.results.snapshot(run.run_id)


def mining_run(project: Project, as_of: date | None, runner: Runner) -> int:
    settings = project.settings
    with recorded_run(project, "mining", runner) as run:
        inputs = _take_in(run, as_of)
        model = mine(inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies, run)
        harvest = replace(RunResult.of(inputs), findings=[*inputs.findings, *model.findings()], model=model)
        _store(run, harvest, inputs)
    return run.run_id


def selection_run(project: Project, runner: Runner) -> int:
    with recorded_run(project, "selection", runner) as run:
        require_tiers(project.settings, str(project.file))
        results = run.results
        mined = results.latest("mining_run")
        if mined is None:
            raise bad_input("no_results", "No run has mined dependencies yet. Start with the full or the mining flow.")
        model = run.stage("load the model", load_model)(results, mined)
        wanted = run.stage("check the rules", planning_targets)(model.catalog, project.settings)
        decided = decide(model, load_purchases(run.db, mined), wanted, project.settings, _last_plans(run), run)
        findings = list(dict.fromkeys([*inherited_findings(results, mined, project), *decided.findings]))
        _store(run, replace(decided, findings=findings).reusing(results.run(mined)))
    return run.run_id


def backtest_run(project: Project, yardstick: Settings, count: int, as_of: date | None, runner: Runner) -> int:
    """Plans with the project's settings on each of `count` splits, and scores with the yardstick's."""
    if count < 1 or not (project.settings.tiers or project.settings.releases):
        message = "A backtest needs one split or more, and a named tier or release. Add [[tiers]]."
        raise bad_input("backtest", message, str(project.file))
    with recorded_run(project, "backtest", runner) as run:
        inputs = _take_in(run, as_of)
        tiers = run.stage("check the rules", planning_targets)(inputs.catalog, project.settings).named
        planning, scoring = (
            Study.of(inputs.catalog, inputs.purchases, tiers, settings) for settings in (project.settings, yardstick)
        )
        rows = pl.concat(run.map("backtest", splits(planning, scoring, count)))
        _store(run, replace(RunResult.of(inputs), frames={"backtests": rows}))
    return run.run_id


def _take_in(run: Run, as_of: date | None, served: bool = False) -> Inputs:
    project, results = run.project, run.results
    as_of = project.settings.window_end(as_of)
    last = results.run(previous) if (previous := results.latest("mining_run")) else None
    baseline = Baseline(last["customers"], last["settings"]["sales"]) if last else None

    ingested = run.stage("ingest", ingest)(run.db, project, run.say, served)
    return run.stage("validate", validate)(run.db, project, ingested, as_of, baseline, run.say)


def _last_plans(run: Run) -> Held:
    results, selection = run.results, run.project.settings.selection
    last = results.latest("planning_run") if selection.keep_within is not None else None
    return held(results.table("plan_items", last), selection.main_method) if last else {}


def _store(run: Run, harvest: RunResult, mined: Inputs | None = None) -> None:
    """`mined` is what the run has made its model from."""

    def store() -> None:
        if mined and harvest.model:
            key = fingerprint(mined, run.project.settings)
            save_purchases(run.db, run.run_id, mined.purchases, key, harvest.model.doubts)
        run.recorder.complete(harvest)

    run.stage("store", store)()
    run.stage("report", write_report)(run.results, run.project.out)
