"""The command `dars export`."""

from typing import Annotated, Literal, cast, get_args

from typer import Option

from dars_tasks.domain.findings import bad_input

from .. import terminal
from ..options import HERE, Folder, Json, Out, Overrides, ProjectOption, Run, To, Verbose, output_folder
from ..output import write_file

ExportFormat = Literal["csv", "xlsx", "json", "md"]


def export(
    folder: Folder = None,
    project: ProjectOption = HERE,
    format_: Annotated[ExportFormat | None, Option("--format", help="By default the ending of --to, or csv.")] = None,
    run: Run = None,
    to: To = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Write the plans as CSV, xlsx or JSON, or a memo in Markdown."""
    from dars_tasks.report.exports import export as export_plans
    from dars_tasks.warehouse.results import open_results

    ending: str = format_ or "csv"
    if to and not format_:
        ending = to.suffix.lower().lstrip(".")
    if ending not in get_args(ExportFormat):
        raise bad_input(
            "usage", "The name does not say which format to write. Add --format csv, xlsx, json or md.", str(to)
        )
    output = output_folder(folder or project, out, overrides)
    with open_results(output) as results:
        content, warnings = export_plans(results, results.planning_run(run), cast(ExportFormat, ending))
    terminal.warn(warnings)
    default_name = f"plans-{run}.{ending}" if run else f"plans.{ending}"
    write_file(to or output / default_name, content, as_json)
