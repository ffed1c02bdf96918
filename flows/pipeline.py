"""The flows. Data goes one way: files, warehouse, validation, counts, dependencies, influence, plans, report.

The parameters that they share:
    project: A folder holding dars.toml, or a TOML file.
    out: Replaces the output folder.
    as_of: The last day of the sales window. By default today.
    overrides: Settings, each written section.key=VALUE.
"""

from dataclasses import replace
from datetime import date

import polars as pl
from prefect import flow

from dars_tasks.analysis.backtest import require_planning_only
from dars_tasks.analysis.backtest import splits as backtest_splits
from dars_tasks.analysis.scenario import Question
from dars_tasks.analysis.stability import replicates, stability
from dars_tasks.analysis.study import Study
from dars_tasks.findings import bad_input
from dars_tasks.planning import brief, require_tiers
from dars_tasks.report import answers, backtests
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.models import load_model
from dars_tasks.warehouse.recording import Yield
from dars_tasks.warehouse.results import Results
from dars_tasks.what_if import what_if

from . import steps
from .artifacts import leave
from .missed import cancel_overdue_twins
from .runners import workers
from .stages import announce, as_task, recorded_run, stage


@flow(name="dars-nightly", persist_result=False)
def nightly_flow(
    project: str = ".", out: str | None = None, as_of: date | None = None, overrides: list[str] | None = None
) -> int:
    """Go from the sales files to a plan for each tier."""
    cancel_overdue_twins()
    loaded = load_project(project, out, overrides or ())
    settings = loaded.settings
    require_tiers(settings, str(loaded.file))
    with recorded_run(loaded, "full") as run:
        inputs, result = steps.take_in(run, as_of)
        wanted = stage(run, "check the rules", brief)(inputs.catalog, settings)
        model = steps.mine(run, inputs)
        frames = {}
        with workers(settings.execution) as pool:
            plans = steps.select(run, pool, model, wanted)
            if settings.stability.replicates and wanted.tiers:
                run.enter("stability")
                study = Study.of(inputs.catalog, inputs.purchases, wanted.tiers, settings)
                frames["stability"] = stability(pool.run("stability", replicates(study, settings.stability.replicates)))
        findings = [*inputs.findings, *wanted.findings, *model.findings()]
        steps.finish(run, replace(result, findings=findings, model=model, plans=plans, frames=frames))
    return run.run_id


@flow(name="dars-mining", persist_result=False)
def mining_flow(
    project: str = ".", out: str | None = None, as_of: date | None = None, overrides: list[str] | None = None
) -> int:
    """Go from the sales files to dependencies and influences, and make no plans."""
    with recorded_run(load_project(project, out, overrides or ()), "mining") as run:
        inputs, result = steps.take_in(run, as_of)
        model = steps.mine(run, inputs)
        steps.finish(run, replace(result, findings=[*inputs.findings, *model.findings()], model=model))
    return run.run_id


@flow(name="dars-selection", persist_result=False)
def selection_flow(project: str = ".", out: str | None = None, overrides: list[str] | None = None) -> int:
    """Plan today's tiers with the requirements, rules and dependencies of the latest run that mined."""
    loaded = load_project(project, out, overrides or ())
    require_tiers(loaded.settings, str(loaded.file))
    with recorded_run(loaded, "selection") as run:
        results = Results(run.db)
        mined = results.latest("mining_run")
        if mined is None:
            raise bad_input("no_results", "No run has mined dependencies yet. Start with the full or the mining flow.")
        model = stage(run, "load the model", load_model)(results, mined)
        wanted = stage(run, "check the rules", brief)(model.catalog, loaded.settings)
        with workers(loaded.settings.execution) as pool:
            plans = steps.select(run, pool, model, wanted)
        findings = [*steps.inherited_findings(results, mined, loaded), *wanted.findings]
        steps.finish(run, Yield.reusing(results.run(mined), model, plans, list(dict.fromkeys(findings))))
    return run.run_id


@flow(name="dars-what-if", persist_result=False)
def what_if_flow(
    tier: str,
    include: list[str] | None = None,
    exclude: list[str] | None = None,
    price: float | None = None,
    budget: float | None = None,
    alternatives: int = 0,
    project: str = ".",
    out: str | None = None,
    overrides: list[str] | None = None,
) -> int:
    """Solve one tier of the latest plans again with something changed. The latest plans stay as they are."""
    loaded = load_project(project, out, overrides or ())
    question = Question(tier, include or (), exclude or (), price, budget)
    answer = as_task("what-if", what_if)(loaded, question, alternatives, announce)
    leave(loaded, "what-if", answers.answer(answer))
    return answer.changes.after


@flow(name="dars-backtest", persist_result=False)
def backtest_flow(
    project: str = ".",
    out: str | None = None,
    as_of: date | None = None,
    overrides: list[str] | None = None,
    splits: int = 5,
    plan_with: list[str] | None = None,
) -> int:
    """Plan on half the customers and score on the other half. `plan_with` overrides settings for planning alone."""
    require_planning_only(plan_with or ())
    yardstick = load_project(project, out, overrides or ())
    loaded = load_project(project, out, [*(overrides or ()), *(plan_with or ())])
    if splits < 1 or not loaded.settings.tiers:
        raise bad_input(
            "backtest", "A backtest needs one split or more, and a named tier. Add [[tiers]].", str(loaded.file)
        )
    with recorded_run(loaded, "backtest") as run:
        inputs, result = steps.take_in(run, as_of)
        tiers = stage(run, "check the rules", brief)(inputs.catalog, loaded.settings).tiers
        planning, scoring = (
            Study.of(inputs.catalog, inputs.purchases, tiers, one.settings) for one in (loaded, yardstick)
        )
        run.enter("backtest")
        with workers(loaded.settings.execution) as pool:
            rows = pl.concat(pool.run("backtest", backtest_splits(planning, scoring, splits)))
        steps.store(run, replace(result, frames={"backtests": rows}))
        leave(loaded, "backtest", backtests.backtest(Results(run.db).table("backtests", run.run_id)))
    return run.run_id
