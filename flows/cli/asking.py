"""The commands that question the stored plans: `explain` and `what-if`. They need no Prefect server."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

from typer import Argument, Context, Exit, Option

from dars_tasks.report.blocks import Block
from dars_tasks.runs.command_output import run_what_if_command

from . import terminal
from .options import HERE, NO_PLAN, Json, Out, Overrides, ProjectOption, Run, Verbose, output_folder
from .running import print_output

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
    from dars_tasks.report.wording import explanations, overview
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
        blocks = explanations.tier(stored, model, tier)
    else:
        with terminal.progress() as progress:
            found = explain_requirement(stored, model, tier, stored.find_requirement(requirement), progress)
        document, blocks = {"run_id": run, **asdict(found)}, explanations.requirement(found, stored, model)
    terminal.present(as_json, document, [*blocks, *overview.kept_caveat(plan)])
    if plan["overall_value"] is None:
        raise Exit(NO_PLAN)


def what_if(
    context: Context,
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
    from dars_tasks.runs.supervision.supervisor import supervise

    question = {
        "tier": tier,
        "include": include or (),
        "exclude": exclude or (),
        "price": price,
        "budget": budget,
        "max_changes": max_changes,
        "pin": pin or (),
        "capacity": capacity or (),
    }
    _warn_of_ignored(overrides or [])
    work = partial(run_what_if_command, project, out, overrides or (), question, alternatives)
    supervision = supervise("what-if", project, out, overrides, attended=True, child=context.obj)
    with supervision as supervisor, terminal.progress():
        output = supervisor.run(work)
    print_output(output, as_json)


def _warn_of_ignored(overrides: list[str]) -> None:
    from dars_tasks.settings.selection import HOW_TO_SOLVE

    heeded = ("output.", "execution.timeout", *(f"selection.{key}" for key in HOW_TO_SOLVE))
    for override in overrides:
        if not override.strip().startswith(heeded):
            key = override.partition("=")[0] if "://" in override else override  # an alert URL is a secret
            terminal.note(f"warning: A what-if keeps the settings of the latest plans, so it ignores {key}.", "yellow")
