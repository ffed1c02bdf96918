"""The `serve` command."""

import re
import socket
from importlib import import_module
from typing import Annotated

from typer import Option

from dars_tasks.domain.findings import bad_input

from . import terminal
from .options import HERE, Json, Out, Overrides, ProjectArgument, Verbose, load
from .prefect_setup import prepare_prefect

_USUAL_PORT = 4200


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
    prepare_prefect()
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


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True
