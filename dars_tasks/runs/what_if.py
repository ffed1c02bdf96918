"""A what-if from start to end. It needs no Prefect, so the command and the flow share it."""

from dataclasses import replace
from typing import Any

from ..analysis.changes import compare
from ..analysis.run_result import RunResult
from ..analysis.what_if import WhatIfQuestion, WhatIfResult, runners_up, solve_again
from ..domain.runner import SERIAL, Runner
from ..settings.project import Project, Settings
from ..settings.schedule import ScheduleSettings
from ..settings.selection import HOW_TO_SOLVE, SelectionSettings
from ..warehouse.model_store import load_model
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
    tier = base.find_tier(question.tier)
    problem = model.problem()
    how_to_solve = project.settings.selection.model_dump(include=set(HOW_TO_SOLVE))
    selection = base.settings.model_copy(update=how_to_solve)

    note_stage("solve")
    runner.progress(f"solving {tier}")
    plans = solve_again(base, problem, question, selection)
    others = runners_up(problem, plans, tier, selection, alternatives)

    as_solved = replace(project, settings=_settings_to_store(base.run["settings"], selection))
    with recorded_run(as_solved, "what-if", Runner(runner.progress)) as run:
        run.stage("store", run.recorder.complete)(RunResult(model=model, plans=plans).reusing(base.run))
        stored = run.results.snapshot(run.run_id)
    return WhatIfResult(tier, stored, compare(base, stored), others, base.plan(tier))


def _settings_to_store(of_base_run: dict[str, Any], selection: SelectionSettings) -> Settings:
    """Return the base run's settings with the selection settings that the what-if used.

    The schedule is not validated again: an earlier version may have accepted one that this version refuses.
    """
    schedule = ScheduleSettings().model_copy(update=of_base_run["schedule"])
    return Settings.model_validate(of_base_run | {"selection": selection, "schedule": schedule})
