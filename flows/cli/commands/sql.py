"""The command `dars sql`."""

import sys
from decimal import Decimal
from typing import Annotated, Literal

from typer import Argument, Option

from dars_tasks.domain.findings import bad_input
from dars_tasks.report.blocks import Figure, TextTable
from dars_tasks.report.text_formats import cell_text, to_csv

from .. import terminal
from ..options import (
    HERE,
    Json,
    Out,
    Overrides,
    ProjectOption,
    Verbose,
    output_folder,
)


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
        terminal.show([TextTable(columns, [[_format_cell(cell) for cell in row] for row in rows])])


def _format_cell(cell: object) -> str:
    """Word a value for the terminal's table. Numbers line up on the right, and large ones keep their cents."""
    if isinstance(cell, float) and abs(cell) >= 1000:
        return Figure(f"{cell:.10g}")
    if isinstance(cell, float):
        return Figure(f"{cell:.6g}")
    if isinstance(cell, int | Decimal) and not isinstance(cell, bool):
        return Figure(cell)
    return cell_text(cell)
