"""The commands that only read the results."""

import sys
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, cast, get_args

from typer import Argument, Option

from dars_tasks.domain.findings import bad_input
from dars_tasks.report.blocks import Figure, Table
from dars_tasks.report.saving import write_whole
from dars_tasks.report.text_formats import cell_text, to_csv

from . import terminal
from .options import HERE, Json, Out, Overrides, ProjectOption, Run, Verbose, output_folder

Folder = Annotated[Path | None, Argument(metavar="[PROJECT]", help="The same as --project.")]
To = Annotated[Path | None, Option("--to", metavar="FILE", help="By default in the output folder.")]
ExportFormat = Literal["csv", "xlsx", "json", "md"]


def show(
    folder: Folder = None,
    project: ProjectOption = HERE,
    run: Run = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Print the latest plans."""
    from dars_tasks.report.wording import overview
    from dars_tasks.warehouse.results import open_results

    with open_results(output_folder(folder or project, out, overrides)) as results:
        stored = results.snapshot(results.planning_run(run))
        failure = None if run else results.failure_after(stored.run["run_id"])
    terminal.present(as_json, overview.document(stored), overview.full(stored))
    if failure:
        terminal.note(f"warning: The later run {failure['run_id']} failed: {failure['error']}", "yellow")


def diff(
    runs: Annotated[list[int] | None, Argument(metavar="[RUN RUN]", help="By default the last two with plans.")] = None,
    project: ProjectOption = HERE,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Print what changed between two runs, and in which inputs."""
    from dars_tasks.analysis.changes import compare
    from dars_tasks.report.wording.differences import changes
    from dars_tasks.warehouse.results import open_results

    given = runs or []
    if len(given) > 2:
        raise bad_input("usage", "Name two runs, or one to compare with the latest.")
    with open_results(output_folder(project, out, overrides)) as results:
        after = results.planning_run(given[1] if len(given) == 2 else None)
        before = results.planning_run(given[0]) if given else results.planned_before(after)
        if before is None:
            raise bad_input("no_results", f"Only run {after} has made plans. Compare after the next `dars run`.")
        found = compare(results.snapshot(before), results.snapshot(after))
    terminal.present(as_json, asdict(found), changes(found))


def sql(
    query: Annotated[str, Argument(metavar="QUERY", help='Such as "FROM latest_plans".')],
    format_: Annotated[Literal["table", "csv", "json"], Option("--format")] = "table",
    project: ProjectOption = HERE,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run a read-only SQL query over the results."""
    from dars_tasks.warehouse.results import open_results

    with open_results(output_folder(project, out, overrides)) as results:
        columns, rows = results.query(query)
    if as_json or format_ == "json":
        if len(set(columns)) < len(columns):
            raise bad_input("sql", "Two columns have the same name, which JSON cannot hold. Rename one with AS.")
        terminal.show_json([dict(zip(columns, row, strict=True)) for row in rows])
    elif format_ == "csv":
        sys.stdout.write(to_csv(columns, rows))
    else:
        terminal.show([Table(columns, [[_cell(cell) for cell in row] for row in rows])])


def report(
    folder: Folder = None,
    project: ProjectOption = HERE,
    run: Run = None,
    to: To = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Write the HTML report."""
    from dars_tasks.report.page.sections import REPORT, render
    from dars_tasks.warehouse.results import open_results

    output = output_folder(folder or project, out, overrides)
    with open_results(output) as results:
        page = render(results, results.planning_run(run))
    _write(to or output / (f"report-{run}.html" if run else REPORT), page, as_json)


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

    ending = format_ or (to.suffix.lower().lstrip(".") if to else "csv")
    if ending not in get_args(ExportFormat):
        raise bad_input(
            "usage", "The name does not say which format to write. Add --format csv, xlsx, json or md.", str(to)
        )
    output = output_folder(folder or project, out, overrides)
    with open_results(output) as results:
        content, warnings = export_plans(results, results.planning_run(run), cast(ExportFormat, ending))
    terminal.warn(warnings)
    _write(to or output / (f"plans-{run}.{ending}" if run else f"plans.{ending}"), content, as_json)


def _write(file: Path, content: bytes, as_json: bool) -> None:
    from dars_tasks.settings.project import expanded

    file = expanded(file)
    try:
        if file.suffix in (".duckdb", ".toml") or file.is_dir():
            raise bad_input("usage", "This must not be overwritten. Give --to the name of another file.", str(file))
        write_whole(file, content)
    except OSError as error:
        raise bad_input("output", f"Cannot be written: {error.strerror}. Give --to another place.", str(file)) from None
    terminal.present(as_json, {"file": file.absolute()}, [f"Wrote {file}"])


def _cell(cell: object) -> str:
    if isinstance(cell, float):
        return Figure(f"{cell:.10g}" if abs(cell) >= 1000 else f"{cell:.6g}")
    return Figure(cell) if type(cell) in (int, Decimal) else cell_text(cell)
