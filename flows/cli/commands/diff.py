"""The command `dars diff`."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument

from dars_tasks.domain.findings import bad_input

from .. import terminal
from ..options import HERE, Json, Out, Overrides, ProjectOption, Verbose, output_folder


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
    from dars_tasks.report.wording.differences import describe_changes
    from dars_tasks.warehouse.results import open_results

    given = runs or []
    if len(given) > 2:
        raise bad_input("usage", "Name two runs, or one to compare with the latest.")
    with open_results(output_folder(project, out, overrides)) as results:
        before: int | None
        if len(given) == 2:
            before, after = results.planning_run(given[0]), results.planning_run(given[1])
        elif len(given) == 1:
            before, after = results.planning_run(given[0]), results.planning_run()
        else:
            after = results.planning_run()
            before = results.planned_before(after)
        if before is None:
            raise bad_input("no_results", f"Only run {after} has made plans. Compare after the next `dars run`.")
        found = compare(results.snapshot(before), results.snapshot(after))
    terminal.present(as_json, asdict(found), describe_changes(found))
