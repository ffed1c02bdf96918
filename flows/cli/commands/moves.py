"""The command `dars moves`."""

from typing import Annotated

from typer import Argument

from dars_tasks.domain.findings import bad_input

from .. import terminal
from ..options import (
    HERE,
    Json,
    Out,
    Overrides,
    ProjectOption,
    Run,
    Verbose,
    output_folder,
)


def moves(
    tier: Annotated[str | None, Argument(metavar="[TIER]", help="By default every tier that exists today.")] = None,
    project: ProjectOption = HERE,
    run: Run = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """List the best one, two, three and more changes from today's tiers, and with accounts those worth testing."""
    from dars_tasks.report.wording import moves as wording
    from dars_tasks.report.wording import revenue
    from dars_tasks.warehouse.results import open_results

    with open_results(output_folder(project, out, overrides)) as results:
        stored = results.snapshot(results.planning_run(run))
    rows = stored.table("moves")
    if stored.run["kind"] == "what-if":
        raise bad_input("no_today", f"Run {stored.run['run_id']} is a what-if, which has no moves. Name another.")
    if rows.is_empty() and not revenue.has_forecast(stored):
        message = (
            f"Run {stored.run['run_id']} has no moves. Name a table of today's tiers in dars.toml, such as [today] "
            'with path = "today.csv", keep today.moves above 0, and run `dars plan`.'
        )
        raise bad_input("no_today", message)
    tiers = rows["tier"].unique(maintain_order=True).to_list() or stored.table("today")["tier"].to_list()
    name = None
    if tier:
        name = stored.find_tier(tier)
        if name not in tiers:
            raise bad_input("no_today", f"'{name}' is not among today's tiers, so it has no moves. Name another.")
        tiers = [name]
    document = wording.document(stored)
    document["moves"] = [row for row in document["moves"] if row["tier"] in tiers]
    blocks = [*revenue.describe_moves(stored, name), *wording.describe_moves(stored, tiers)]
    if not tier and stored.forecast is None:
        blocks += wording.describe_shifts(stored)
    terminal.present(as_json, {"run_id": stored.run["run_id"], **document}, blocks)
