"""A what-if from start to end. It needs no Prefect, so the command and the flow share it."""

from dataclasses import replace

from ..analysis.changes import compare
from ..analysis.run_result import RunResult
from ..analysis.scenario import Answer, Question, runners_up, solve_again
from ..domain.runner import SERIAL, Runner
from ..selection.solver.backend import load_ahead
from ..settings.project import Project
from ..settings.selection import HOW_TO_SOLVE
from ..warehouse.model_store import load_model
from ..warehouse.results import open_results
from .stored_run import note_stage, recorded_run


def what_if(project: Project, question: Question, alternatives: int = 0, runner: Runner = SERIAL) -> Answer:
    """Solve from the latest plans' model and settings, so that the question alone makes the difference.

    Only how to solve is taken from the project as it is now.
    """
    load_ahead(project.settings.selection)
    with open_results(project.out) as results:
        base = results.snapshot(results.planning_run())
        model = load_model(results, base.run["run_id"])
    tier, problem = base.find_tier(question.tier), model.problem()
    how = project.settings.selection.model_dump(include=set(HOW_TO_SOLVE))
    selection = base.settings.model_copy(update=how)
    note_stage("solve")
    runner.say(f"solving {tier}")
    plans = solve_again(base, problem, question, selection)
    others = runners_up(problem, plans, tier, selection, alternatives)

    schedule = project.settings.schedule.model_copy(update=base.run["settings"]["schedule"])  # not validated again
    used = project.settings.model_validate(base.run["settings"] | {"selection": selection, "schedule": schedule})
    with recorded_run(replace(project, settings=used), "what-if", Runner(runner.say)) as run:
        run.stage("store", run.recorder.complete)(RunResult(model=model, plans=plans).reusing(base.run))
        stored = run.results.snapshot(run.run_id)
    return Answer(tier, stored, compare(base, stored), others, base.plan(tier))
