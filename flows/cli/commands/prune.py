"""The command `dars prune`."""

from typing import Annotated

from typer import Option

from .. import terminal
from ..options import HERE, Json, Out, Overrides, ProjectOption, Verbose, load


def prune(
    keep: Annotated[int, Option(min=1, metavar="N", help="How many of the latest completed runs to keep.")],
    project: ProjectOption = HERE,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Delete older runs. Nothing else ever does."""
    from dars_tasks.domain.phrases import counted
    from dars_tasks.warehouse.pruning import prune as prune_runs

    with terminal.progress() as progress:
        deleted = prune_runs(load(project, out, overrides).out, keep, progress)
    terminal.present(as_json, {"deleted": deleted}, [f"Deleted {counted(len(deleted), 'run')}."])
