"""The command `dars check`."""

from typing import Annotated

from typer import Option

from .. import terminal
from ..options import HERE, AsOf, Json, Out, Overrides, ProjectArgument, Verbose, day_of, load


def check(
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    all_rows: Annotated[bool, Option("--set-aside", help="List every row that is set aside.")] = False,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Read and validate the inputs, and print what was understood. Writes nothing."""
    from dars_tasks.report.wording import inputs
    from dars_tasks.runs.dry_run import check_project

    with terminal.progress() as progress:
        checked = check_project(load(project, out, overrides), day_of(as_of), all_rows, progress)
    if as_json:
        terminal.show_json(inputs.document(checked))
    else:
        terminal.show(inputs.describe_inputs(checked))
        terminal.warn(checked.findings, all_of_them=True)
