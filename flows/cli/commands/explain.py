"""The command `dars explain`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Exit

from dars_tasks.report.blocks import Block

from .. import terminal
from ..options import (
    HERE,
    NO_PLAN,
    Json,
    Out,
    Overrides,
    ProjectOption,
    Run,
    TierName,
    Verbose,
    output_folder,
)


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
    from dars_tasks.analysis.roadmap.timing import release_in_question, requirement_instead_of_release
    from dars_tasks.report.wording import explanations, overview, revenue
    from dars_tasks.warehouse.model_store import load_model
    from dars_tasks.warehouse.results import open_results

    with open_results(output_folder(project, out, overrides)) as results:
        run = results.planning_run(run)
        stored, model = results.snapshot(run), load_model(results, run)
    if requirement is None:
        requirement = requirement_instead_of_release(stored, tier)  # the one argument may be a requirement
        if requirement:
            tier = release_in_question(stored, requirement)
    tier = stored.find_tier(tier)
    plan = stored.plan(tier)
    document = {**plan, "items": stored.plan_items(tier).to_dicts()}
    blocks: list[Block]
    if plan["overall_value"] is None:
        blocks = [f"{tier} has no plan. {plan['reason']}"]
    elif requirement is None:
        blocks = explanations.describe_plan(stored, model, tier)
    else:
        with terminal.progress() as progress:
            found = explain_requirement(stored, model, tier, stored.find_requirement(requirement), progress)
        document = {"run_id": run, **asdict(found)}
        document["revenue_moves"] = revenue.moves_of(stored, found.requirement).to_dicts()
        blocks = explanations.describe_requirement(found, stored, model)
    terminal.present(as_json, document, [*blocks, *overview.kept_caveat(plan)])
    if plan["overall_value"] is None:
        raise Exit(NO_PLAN)
