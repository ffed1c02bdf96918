"""The command `dars what-if`."""

from functools import partial
from typing import Annotated

from typer import Context, Option

from dars_tasks.runs.command_output import run_what_if_command

from .. import terminal
from ..options import HERE, Json, Out, Overrides, ProjectOption, TierName, Verbose
from ..output import print_output


def what_if(
    context: Context,
    tier: TierName,
    include: Annotated[list[str] | None, Option(metavar="ID", help="Must be in. May be repeated.")] = None,
    exclude: Annotated[list[str] | None, Option(metavar="ID", help="Must be out. May be repeated.")] = None,
    price: Annotated[float | None, Option(metavar="X", help="A new cap on the sum of the values.")] = None,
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
    """Warn of each override that a what-if does not use. Only its key is named, since its value may be a secret."""
    from dars_tasks.settings.selection import HOW_TO_SOLVE

    heeded = ("output.", "execution.timeout", *(f"selection.{key}" for key in HOW_TO_SOLVE))
    for override in overrides:
        key = override.partition("=")[0].strip()
        if not key.startswith(heeded) and "://" not in key:
            terminal.note(f"warning: A what-if uses the settings of the latest plans, so it ignores {key}.", "yellow")
