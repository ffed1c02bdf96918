"""A what-if from start to end. It needs no Prefect, so the command and the flow share it."""

from dataclasses import dataclass, replace

from .analysis.changes import Changes, compare
from .analysis.scenario import Alternative, Question, runners_up, solve_again
from .analysis.snapshot import Snapshot
from .progress import Progress, silent
from .settings.project import Project
from .warehouse.models import load_model
from .warehouse.opening import open_warehouse
from .warehouse.recording import Yield, recording
from .warehouse.results import Results, open_results

HOW_TO_SOLVE = ("solver", "formulation", "gap", "time_limit")


@dataclass(frozen=True, eq=False)
class Answer:
    tier: str
    stored: Snapshot  # the what-if's own run
    changes: Changes
    alternatives: list[Alternative]


def what_if(project: Project, question: Question, alternatives: int = 0, progress: Progress = silent) -> Answer:
    """Solve from the latest plans' model and settings, so that the question alone makes the difference.

    Only how to solve is taken from the project as it is now.
    """
    with open_results(project.out) as results:
        base = results.snapshot(results.planning_run())
        model = load_model(results, base.run["run_id"])
    tier, problem = base.find_tier(question.tier), model.problem()
    include, exclude = ([*map(base.find_requirement, ids)] for ids in (question.include, question.exclude))
    how = project.settings.selection.model_dump(include=set(HOW_TO_SOLVE))
    selection = base.settings.model_copy(update=how)
    progress(f"solving {tier}")
    plans = solve_again(base, problem, replace(question, include=include, exclude=exclude), selection)
    others = runners_up(problem, plans, tier, selection, alternatives)

    used = project.settings.model_validate(base.run["settings"] | {"selection": selection})
    with open_warehouse(project.out, progress) as db, recording(db, replace(project, settings=used), "what-if") as run:
        run.enter("store")
        run.complete(Yield.reusing(base.run, model, plans))
        stored = Results(db).snapshot(run.run_id)
    return Answer(tier, stored, compare(base, stored), others)
