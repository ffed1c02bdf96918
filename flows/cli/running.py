"""The commands that write to the warehouse: `run`, `plan`, `backtest` and `prune`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from dars_tasks.runs.command_output import CommandOutput, plans_output, run_plan_command

from . import terminal
from .options import HERE, NO_PLAN, AsOf, Json, Out, Overrides, ProjectArgument, ProjectOption, Verbose, load
from .prefect_setup import flow_server, prepare_prefect

if TYPE_CHECKING:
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
    print_output(plans_output(stored, loaded.out), as_json)


def plan(
    context: Context,
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Do what `run` does, without Prefect: quick, for trying out a change."""
    from dars_tasks.runs.supervision.supervisor import supervise

    work = partial(run_plan_command, project, out, overrides or (), as_of.date() if as_of else None)
    supervision = supervise("full", project, out, overrides, attended=True, child=context.obj)
    with supervision as supervisor, terminal.progress():
        output = supervisor.run(work)
    print_output(output, as_json)


def print_output(output: CommandOutput, as_json: bool) -> None:
    """Print a command's warnings and results, and exit with 3 if a tier that was asked for has no plan."""
    terminal.warn(output.warnings)
    terminal.present(as_json, output.document, output.blocks)
    if output.lacks_a_plan:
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

    from dars_tasks.report.wording import backtests
    from dars_tasks.warehouse.results import open_results

    with open_results(loaded.out) as results:
        rows = results.table("backtests", run_id)
    terminal.present(as_json, backtests.document(rows), backtests.backtest(rows))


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


@contextmanager
def _ready_for(kind: "Kind", project: Path, out: Path | None, overrides: list[str] | None) -> Iterator["Project"]:
    """Load the project and start Prefect's server, under supervision: a fault in either also costs the night."""
    from dars_tasks.runs.supervision.supervisor import supervise

    with supervise(kind, project, out, overrides) as supervisor:
        loaded = load(project, out, overrides)
        prepare_prefect()
        # These take about as long to load as the server takes to start.
        supervisor.start_child(preload=["dars_flows.pipeline", "dars_tasks.validation.expectations"])
        with flow_server(loaded.file):
            yield loaded
