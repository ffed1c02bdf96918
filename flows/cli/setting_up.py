"""`dars init` and `dars check`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import terminal
from .options import HERE, AsOf, Json, Out, Overrides, ProjectArgument, Verbose, load


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write the project.")] = HERE,
    example: Annotated[str, Option(metavar="NAME", help="saas or case-study.")] = "saas",
    as_json: Json = False,
) -> None:
    """Write a working example project. Overwrites nothing."""
    from dars_tasks.runs.starting import copy_example
    from dars_tasks.settings.project import expanded

    folder = expanded(folder)
    written = copy_example(example, folder)
    if as_json:
        terminal.show_json({"project": folder.absolute(), "example": example, "files": written})
        return
    where = "" if folder == HERE else f" {shlex.quote(str(folder))}"
    terminal.show([f"Wrote {', '.join(written)}. The sales are synthetic.\nNext: dars run{where}"])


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
        checked = check_project(load(project, out, overrides), as_of.date() if as_of else None, all_rows, progress)
    if as_json:
        terminal.show_json(inputs.document(checked))
    else:
        terminal.show(inputs.understood(checked))
        terminal.warn(checked.findings, all_of_them=True)
