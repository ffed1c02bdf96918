"""The command `dars report`."""

from ..options import HERE, Folder, Json, Out, Overrides, ProjectOption, Run, To, Verbose, output_folder
from ..output import write_file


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
    from dars_tasks.report.page.sections import REPORT_FILE, render_report
    from dars_tasks.warehouse.results import open_results

    output = output_folder(folder or project, out, overrides)
    with open_results(output) as results:
        page = render_report(results, results.planning_run(run))
    default_name = f"report-{run}.html" if run else REPORT_FILE
    write_file(to or output / default_name, page, as_json)
