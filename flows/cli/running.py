"""The commands that write to the warehouse: `run`, `plan`, `backtest` and `prune`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from . import terminal
from .options import HERE, NO_PLAN, AsOf, Json, Out, Overrides, ProjectArgument, ProjectOption, Verbose, load
from .prefect_setup import flow_server

if TYPE_CHECKING:
    from dars_tasks.analysis.snapshot import Snapshot
    from dars_tasks.settings.project import Project
    from dars_tasks.warehouse.attempts import Kind


def run(
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run the nightly flow now, and print the plans."""
    with _ready_for("full", project, out, overrides) as loaded:
        from ..pipeline import nightly_flow

        run_id = nightly_flow(str(loaded.file), str(loaded.out), as_of.date() if as_of else None, overrides)

    from dars_tasks.warehouse.results import open_results

    with open_results(loaded.out) as results:
        stored = results.snapshot(run_id)
    _present(loaded, stored, as_json)


def plan(
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Do what `run` does, without Prefect: quick, for trying out a change."""
    from dars_tasks.runs.night import quick_run
    from dars_tasks.runs.side_by_side import SideBySide
    from dars_tasks.runs.watching import watch

    with (
        watch("full", project, out, overrides, attended=True, own_process=True) as watching,
        terminal.progress() as say,
    ):
        loaded = load(project, out, overrides)
        stored = watching.call(lambda: quick_run(loaded, as_of.date() if as_of else None, SideBySide(say)))
    _present(loaded, stored, as_json)


def _present(loaded: "Project", stored: "Snapshot", as_json: bool) -> None:
    from dars_tasks.report.page.sections import REPORT
    from dars_tasks.report.wording import overview
    from dars_tasks.warehouse.results import RESULTS

    files = {"results": loaded.out / RESULTS, "report": loaded.out / REPORT}
    terminal.warn(overview.warnings(stored))
    terminal.present(
        as_json,
        overview.document(stored) | files,
        [*overview.summary(stored), f"Results: {files['results']}\nReport:  {files['report']}"],
    )
    if stored.tiers_without_plan:
        raise Exit(NO_PLAN)


def backtest(
    project: ProjectOption = HERE,
    splits: Annotated[int, Option(min=1, help="How many random halvings of the customers.")] = 5,
    plan_with: Annotated[
        list[str] | None,
        Option(
            metavar="section.key=VALUE", help="Overrides a setting for planning alone, so that scores stay comparable."
        ),
    ] = None,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Plan on half the customers and score on the other half."""
    with _ready_for("backtest", project, out, overrides) as loaded:
        from ..pipeline import backtest_flow

        run_id = backtest_flow(
            str(loaded.file), str(loaded.out), as_of.date() if as_of else None, overrides, splits, plan_with
        )

    from dars_tasks.report.wording import held_out
    from dars_tasks.warehouse.results import open_results

    with open_results(loaded.out) as results:
        rows = results.table("backtests", run_id)
    terminal.present(as_json, held_out.document(rows), held_out.backtest(rows))


def prune(
    keep: Annotated[int, Option(min=1, metavar="N", help="How many of the latest completed runs to keep.")],
    project: ProjectOption = HERE,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Delete older runs. Nothing else ever does."""
    from dars_tasks.report.blocks import counted
    from dars_tasks.warehouse.pruning import prune as prune_runs

    with terminal.progress() as progress:
        deleted = prune_runs(load(project, out, overrides).out, keep, progress)
    terminal.present(as_json, {"deleted": deleted}, [f"Deleted {counted(len(deleted), 'run')}."])


@contextmanager
def _ready_for(kind: "Kind", project: Path, out: Path | None, overrides: list[str] | None) -> Iterator["Project"]:
    """Watched from here, since bad settings or a server that does not start also cost the night."""
    from dars_tasks.runs.watching import watch

    with watch(kind, project, out, overrides, own_process=True):
        loaded = load(project, out, overrides)
        with flow_server(loaded.file):
            yield loaded
