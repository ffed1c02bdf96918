"""The commands that write to the warehouse: `run`, `serve`, `backtest` and `prune`."""

import os
import re
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated

from typer import Exit, Option

from dars_tasks.findings import bad_input

from . import terminal
from .options import HERE, NO_PLAN, AsOf, Json, Out, Overrides, ProjectArgument, ProjectOption, Verbose, load

_USUAL_PORT = 4200


def run(
    project: ProjectArgument = HERE,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run the nightly flow now, and print the plans."""
    loaded = load(project, out, overrides)
    with _prefect():
        from ..pipeline import nightly_flow

        run_id = nightly_flow(str(loaded.file), str(loaded.out), as_of.date() if as_of else None, overrides)

    from dars_tasks.report import plans
    from dars_tasks.report.page import REPORT
    from dars_tasks.warehouse.results import RESULTS, open_results

    with open_results(loaded.out) as results:
        stored = results.snapshot(run_id)
    files = {"results": loaded.out / RESULTS, "report": loaded.out / REPORT}
    terminal.warn(plans.warnings(stored))
    terminal.present(
        as_json,
        plans.document(stored) | files,
        [*plans.summary(stored), f"Results: {files['results']}\nReport:  {files['report']}"],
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
    loaded = load(project, out, overrides)
    with _prefect():
        from ..pipeline import backtest_flow

        run_id = backtest_flow(
            str(loaded.file), str(loaded.out), as_of.date() if as_of else None, overrides, splits, plan_with
        )

    from dars_tasks.report import backtests
    from dars_tasks.warehouse.results import open_results

    with open_results(loaded.out) as results:
        rows = results.table("backtests", run_id)
    terminal.present(as_json, backtests.document(rows), backtests.backtest(rows))


def serve(
    project: ProjectArgument = HERE,
    port: Annotated[
        int | None, Option(min=1, max=65535, help=f"Of the server that it starts. By default {_USUAL_PORT}, if free.")
    ] = None,
    name: Annotated[str | None, Option(help="Of the deployments. By default the project folder's.")] = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run the nightly schedule and accept ad-hoc triggers, until stopped."""
    loaded = load(project, out, overrides)
    _quieten_prefect()
    from prefect.settings import get_current_settings

    from ..server import prefect_server

    if not get_current_settings().api.url and not _is_free(port or _USUAL_PORT):
        if port:
            raise bad_input("port", f"Port {port} is taken. Choose another, or set PREFECT_API_URL to share a server.")
        port = 0
    with prefect_server(_USUAL_PORT if port is None else port, lambda: import_module("..serving", __package__)) as ui:
        from .. import serving

        name = re.sub(r"[^\w-]+", "-", name or loaded.folder.resolve().name).strip("-") or "dars"
        served = serving.deployments(loaded, name, overrides or ())
        names = [deployment.full_name for deployment in served]
        api, schedule = get_current_settings().api.url, loaded.settings.schedule

        def on_ready() -> None:
            if as_json:
                terminal.show_json({"ui": ui, "api": api, "deployments": names, **schedule.model_dump()})
                return
            terminal.show(
                [
                    f"Serving {loaded.file} on the schedule '{schedule.cron}' ({schedule.timezone}). Ctrl-C stops it.",
                    f"Prefect UI: {ui}\nDeployments: {', '.join(names)}",
                    f"To run one now:\nPREFECT_API_URL={api} prefect deployment run {names[1]}",
                ]
            )

        serving.serve(served, on_ready)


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
def _prefect() -> Iterator[None]:
    """A server to run a flow against, with its progress shown."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as tidily as on Ctrl-C
    _quieten_prefect()
    with terminal.progress() as progress:
        progress("starting Prefect")
        from ..server import prefect_server

        with prefect_server(meanwhile=_load_libraries):
            yield


def _load_libraries() -> None:
    """They take about as long to load as the server takes to start."""
    for module in ("dars_flows.pipeline", "dars_tasks.inputs.expectations"):
        import_module(module)
    import_module("dars_tasks.report.drawing").chart_library()


def _quieten_prefect() -> None:
    """Its logs still reach the server."""
    if not os.environ.get(terminal.VERBOSE):
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True
