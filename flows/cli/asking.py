"""The commands that question the stored plans: `explain` and `what-if`. They need no Prefect server."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Exit, Option

from dars_tasks.domain.runner import Runner
from dars_tasks.report.blocks import Block

from . import terminal
from .options import HERE, NO_PLAN, Json, Out, Overrides, ProjectOption, Run, Verbose, load, output_folder

TierName = Annotated[str, Argument(metavar="TIER", help="A tier, or a release.")]


def explain(
    tier: TierName,
    requirement: Annotated[str | None, Argument(metavar="[REQUIREMENT]", help="Its id or name.")] = None,
    project: ProjectOption = HERE,
    run: Run = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Say why a requirement is in a tier or out of it, or why it waits for a release, and what that costs.

    In a project with releases, a requirement may be named alone.
    """
    from dars_tasks.analysis.explanation import explain as explain_requirement
    from dars_tasks.analysis.roadmap.timing import named_alone, release_in_question
    from dars_tasks.report.wording import overview, why
    from dars_tasks.warehouse.model_store import load_model
    from dars_tasks.warehouse.results import open_results

    with open_results(output_folder(project, out, overrides)) as results:
        run = results.planning_run(run)
        stored, model = results.snapshot(run), load_model(results, run)
    if requirement is None and (alone := named_alone(stored, tier)):
        tier, requirement = release_in_question(stored, alone), alone
    tier = stored.find_tier(tier)
    plan = stored.plan(tier)
    document = {**plan, "items": stored.plan_items(tier).to_dicts()}
    blocks: list[Block]
    if plan["overall_value"] is None:
        blocks = [f"{tier} has no plan. {plan['reason']}"]
    elif requirement is None:
        blocks = why.tier(stored, model, tier)
    else:
        with terminal.progress() as progress:
            found = explain_requirement(stored, model, tier, stored.find_requirement(requirement), progress)
        document, blocks = {"run_id": run, **asdict(found)}, why.requirement(found, stored, model)
    terminal.present(as_json, document, [*blocks, *overview.kept_caveat(plan)])
    if plan["overall_value"] is None:
        raise Exit(NO_PLAN)


def what_if(
    tier: TierName,
    include: Annotated[list[str] | None, Option(metavar="ID", help="Must be in. May be repeated.")] = None,
    exclude: Annotated[list[str] | None, Option(metavar="ID", help="Must be out. May be repeated.")] = None,
    price: Annotated[float | None, Option(metavar="X", help="A new price limit.")] = None,
    budget: Annotated[float | None, Option(metavar="X", help="A new budget.")] = None,
    max_changes: Annotated[int | None, Option(min=0, metavar="N", help="At most so many changes from today.")] = None,
    pin: Annotated[
        list[str] | None, Option(metavar="ID", help="Ships in this release, and no sooner. May be repeated.")
    ] = None,
    capacity: Annotated[
        list[str] | None, Option(metavar="NAME=X", help="A release's new capacity; NAME=+X adds. May be repeated.")
    ] = None,
    alternatives: Annotated[int, Option(min=0, metavar="N", help="List this many next-best plans.")] = 0,
    project: ProjectOption = HERE,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Solve a tier or the roadmap again from the stored model, and show the difference."""
    from dars_tasks.analysis.scenario import Question
    from dars_tasks.report.wording import answers
    from dars_tasks.runs.watching import watch
    from dars_tasks.runs.what_if import HOW_TO_SOLVE
    from dars_tasks.runs.what_if import what_if as ask

    for override in overrides or ():
        if not override.strip().startswith(("output.", *(f"selection.{key}" for key in HOW_TO_SOLVE))):
            terminal.note(
                f"warning: A what-if keeps the settings of the latest plans, so it ignores {override}.", "yellow"
            )
    question = Question(tier, include or (), exclude or (), price, budget, max_changes, pin or (), capacity or ())
    watched = watch("what-if", project, out, overrides, attended=True, own_process=True)
    with watched as watching, terminal.progress() as progress:
        answer = watching.call(lambda: ask(load(project, out, overrides), question, alternatives, Runner(progress)))
    terminal.present(as_json, answers.document(answer), answers.answer(answer))
    if answer.tier in answer.stored.tiers_without_plan:
        raise Exit(NO_PLAN)
