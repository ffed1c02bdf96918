"""A what-if from start to end. It needs no Prefect, so the command and the flow share it."""

from dataclasses import replace
from typing import Any

from ..analysis.changes import compare
from ..analysis.revenue.what_if import answer_question
from ..analysis.run_result import RunResult
from ..analysis.what_if import WhatIfQuestion, WhatIfResult
from ..domain.runner import SERIAL, Runner
from ..settings.project import Project, Settings
from ..settings.schedule import ScheduleSettings
from ..settings.selection import HOW_TO_SOLVE, SelectionSettings
from ..warehouse.model_store import load_accounts, load_model
from ..warehouse.results import open_results
from .stored_run import note_stage, recorded_run


def what_if(project: Project, question: WhatIfQuestion, alternatives: int = 0, runner: Runner = SERIAL) -> WhatIfResult:
    """Solve a stored tier or roadmap again with something changed, store that as a run, and say what differs.

    The model and the settings are those of the latest plans, so that the question alone makes the difference. Only how
    to solve is taken from the project as it is now. `alternatives` is how many next-best selections to list.
    """
    with open_results(project.out) as results:
        base = results.snapshot(results.planning_run())
        model = load_model(results, base.run["run_id"])
        purchases = load_accounts(results, base.run["model_run_id"], model.catalog)
    tier = base.find_tier(question.tier)
    how_to_solve = project.settings.selection.model_dump(include=set(HOW_TO_SOLVE))
    selection = base.settings.model_copy(update=how_to_solve)

    note_stage("solve")
    runner.progress(f"solving {tier}")
    plans, others, frames = answer_question(base, model.problem(), purchases, question, selection, alternatives)
    result = RunResult(model=model, plans=plans, frames=frames)

    if tier not in base.tiers:  # a step of the sweep, which has no plan by revenue
        selection = selection.without_revenue()
    as_solved = replace(project, settings=_settings_to_store(base.run["settings"], selection))
    with recorded_run(as_solved, "what-if", Runner(runner.progress)) as run:
        run.stage("store", run.recorder.complete)(result.reusing(base.run))
        stored = run.results.snapshot(run.run_id)
    return WhatIfResult(tier, stored, compare(base, stored), others, base.plan(tier), base.forecast)


def _settings_to_store(of_base_run: dict[str, Any], selection: SelectionSettings) -> Settings:
    """Return the base run's settings with the selection settings that the what-if used.

    The schedule is not validated again: an earlier version may have accepted one that this version refuses.
    """
    schedule = ScheduleSettings().model_copy(update=of_base_run["schedule"])
    return Settings.model_validate(of_base_run | {"selection": selection, "schedule": schedule})
