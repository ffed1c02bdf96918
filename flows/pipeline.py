"""The flows: each is one of `dars_tasks.runs`, with its stages as tasks.

The parameters that they share:
    project: A folder holding dars.toml, or a TOML file.
    out: Replaces the output folder.
    as_of: The last day of the sales window. By default today.
    overrides: Settings, each written section.key=VALUE.
"""

from datetime import date

from prefect.runtime import deployment

from dars_tasks.analysis.backtest import require_planning_only
from dars_tasks.analysis.what_if import WhatIfQuestion
from dars_tasks.report.wording import backtests, what_if_answers
from dars_tasks.runs.pipelines import backtest_run, full_run, mining_run, selection_run
from dars_tasks.runs.what_if import what_if
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.results import open_results

from .artifacts import create_artifact, create_run_artifacts
from .missed_nights import skip_other_missed_nights
from .project_flow import project_flow
from .tasks import prefect_runner


@project_flow("dars-nightly", "full")
def nightly_flow(
    project: str = ".", out: str | None = None, as_of: date | None = None, overrides: list[str] | None = None
) -> int:
    """Go from the sales files to a plan for each tier."""
    skip_other_missed_nights()
    loaded = load_project(project, out, overrides or ())
    with prefect_runner(loaded.settings.execution) as runner:
        run_id = full_run(loaded, as_of, runner, served=deployment.id is not None)
    create_run_artifacts(loaded, run_id)
    return run_id


@project_flow("dars-mining", "mining")
def mining_flow(
    project: str = ".", out: str | None = None, as_of: date | None = None, overrides: list[str] | None = None
) -> int:
    """Go from the sales files to dependencies and influences, and make no plans."""
    loaded = load_project(project, out, overrides or ())
    with prefect_runner(loaded.settings.execution) as runner:
        run_id = mining_run(loaded, as_of, runner)
    create_run_artifacts(loaded, run_id)
    return run_id


@project_flow("dars-selection", "selection")
def selection_flow(project: str = ".", out: str | None = None, overrides: list[str] | None = None) -> int:
    """Plan today's tiers with the requirements, rules and dependencies of the latest run that mined."""
    loaded = load_project(project, out, overrides or ())
    with prefect_runner(loaded.settings.execution) as runner:
        run_id = selection_run(loaded, runner)
    create_run_artifacts(loaded, run_id)
    return run_id


@project_flow("dars-what-if", "what-if")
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
    max_changes: int | None = None,
    pin: list[str] | None = None,
    capacity: list[str] | None = None,
) -> int:
    """Solve a tier or the roadmap of the latest plans again with something changed. Those stay as they are."""
    loaded = load_project(project, out, overrides or ())
    question = WhatIfQuestion(tier, include or (), exclude or (), price, budget, max_changes, pin or (), capacity or ())
    with prefect_runner(loaded.settings.execution) as runner:
        answer = runner.stage("what-if", what_if)(loaded, question, alternatives, runner)
    create_artifact(loaded, "what-if", what_if_answers.describe_answer(answer))
    return answer.changes.after


@project_flow("dars-backtest", "backtest")
def backtest_flow(
    project: str = ".",
    out: str | None = None,
    as_of: date | None = None,
    overrides: list[str] | None = None,
    splits: int = 5,
    plan_with: list[str] | None = None,
    forward: bool = False,
) -> int:
    """Plan on half the customers and score on the other half. `plan_with` overrides settings for planning alone.

    With `forward`, plan on the past and score by what customers spent afterwards.
    """
    require_planning_only(plan_with or ())
    scoring = load_project(project, out, overrides or ())
    loaded = load_project(project, out, [*(overrides or ()), *(plan_with or ())])
    with prefect_runner(loaded.settings.execution) as runner:
        run_id = backtest_run(loaded, scoring.settings, splits, as_of, runner, forward=forward)
    with open_results(loaded.out) as results:
        _, blocks = backtests.answer(results, run_id)
        create_artifact(loaded, "backtest", blocks)
    return run_id
