"""The arguments and options that commands share."""

import os
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from . import terminal

if TYPE_CHECKING:
    from dars_tasks.settings.project import Project

HERE = Path()
NO_PLAN = 3  # the exit status


def _set_verbose(verbose: bool) -> bool:
    """Turn on logs and tracebacks. That goes through the environment, so that it reaches child processes."""
    if verbose:
        os.environ[terminal.VERBOSE] = os.environ["DARS_SOLVER_LOG"] = "1"
    return verbose


_PROJECT = "A folder holding dars.toml, or a TOML file."
ProjectArgument = Annotated[Path, Argument(help=_PROJECT, metavar="[PROJECT]")]
ProjectOption = Annotated[Path, Option("--project", help=_PROJECT)]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Replaces the output folder.")]
Overrides = Annotated[list[str] | None, Option("--set", metavar="section.key=VALUE", help="Overrides a setting.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Verbose = Annotated[bool, Option("--verbose", "-v", callback=_set_verbose, help="Show logs and tracebacks.")]
AsOf = Annotated[
    datetime | None,
    Option(
        "--as-of", formats=["%Y-%m-%d"], metavar="DATE", help="The last day of sales.window_days. By default today."
    ),
]
Run = Annotated[int | None, Option("--run", help="A run's id. By default the latest that made plans.")]
Folder = Annotated[Path | None, Argument(metavar="[PROJECT]", help="The same as --project.")]
To = Annotated[Path | None, Option("--to", metavar="FILE", help="By default in the output folder.")]
TierName = Annotated[str, Argument(metavar="TIER", help="A tier, or a release.")]


def day_of(as_of: datetime | None) -> date | None:
    """Return the day that --as-of names. Typer can parse a date only as a time."""
    if as_of is None:
        return None
    return as_of.date()


def load(project: Path, out: Path | None, overrides: Sequence[str] | None) -> "Project":
    """Load the project's settings, with the overrides applied."""
    from dars_tasks.settings.loading import load_project

    return load_project(project, out, overrides or ())


def output_folder(project: Path, out: Path | None, overrides: Sequence[str] | None) -> Path:
    """Return the output folder. Given --out, a command that only reads results needs no project."""
    from dars_tasks.settings.project import expand_home

    if out:
        return expand_home(out).absolute()
    return load(project, None, overrides).out
