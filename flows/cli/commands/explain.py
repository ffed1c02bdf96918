"""The command `dars explain`."""

from typing import Annotated

from typer import Argument, Exit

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
    from dars_tasks.runs.explaining import explanation_output
    from dars_tasks.warehouse.model_store import load_model
    from dars_tasks.warehouse.results import open_results

    with open_results(output_folder(project, out, overrides)) as results:
        run = results.planning_run(run)
        stored, model = results.snapshot(run), load_model(results, run)
    with terminal.progress() as progress:
        output = explanation_output(stored, model, tier, requirement, progress)
    terminal.present(as_json, output.document, output.blocks)
    if output.lacks_a_plan:
        raise Exit(NO_PLAN)
