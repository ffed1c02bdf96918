"""The command `dars run`."""

from dars_tasks.runs.command_output import plans_output

from ..options import HERE, AsOf, Json, Out, Overrides, ProjectArgument, Verbose, day_of
from ..output import print_output
from ..prefect_setup import ready_for_flow


def run(
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run the nightly flow now, and print the plans."""
    with ready_for_flow("full", project, out, overrides) as loaded:
        from ...pipeline import nightly_flow

        run_id = nightly_flow(str(loaded.file), str(loaded.out), day_of(as_of), overrides)

    from dars_tasks.warehouse.results import open_results

    with open_results(loaded.out) as results:
        stored = results.snapshot(run_id)
    print_output(plans_output(stored, loaded.out), as_json)
