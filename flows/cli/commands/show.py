"""The command `dars show`."""

from .. import terminal
from ..options import HERE, Folder, Json, Out, Overrides, ProjectOption, Run, Verbose, output_folder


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
        failure = None
        if run is None:
            failure = results.failure_after(stored.run["run_id"])
    terminal.present(as_json, overview.document(stored), overview.full_details(stored))
    if failure:
        terminal.note(f"warning: The later run {failure['run_id']} failed: {failure['error']}", "yellow")
