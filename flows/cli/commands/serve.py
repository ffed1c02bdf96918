"""The command `dars serve`."""

import re
import socket
from datetime import UTC, datetime
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from dars_tasks.domain.findings import bad_input

from ...home import home_for
from .. import terminal
from ..options import HERE, Json, Out, Overrides, ProjectArgument, Verbose, load
from ..prefect_setup import prepare_prefect

if TYPE_CHECKING:
    from dars_tasks.settings.project import Project

_USUAL_PORT = 4200  # Prefect's own default


def serve(
    project: ProjectArgument = HERE,
    port: Annotated[
        int | None, Option(min=1, max=65535, help=f"Of the server that it starts. By default {_USUAL_PORT}, if free.")
    ] = None,
    name: Annotated[str | None, Option(help="Of the deployments. By default the project folder's.")] = None,
    replace: Annotated[
        bool, Option("--replace", help="Take over deployments of that name, after the project has moved.")
    ] = False,
    allow_host: Annotated[
        list[str] | None, Option(metavar="HOST", help="A name under which a proxy offers the server that it starts.")
    ] = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Run the nightly schedule and accept ad-hoc triggers, until stopped.

    To have the server ask for a login, set PREFECT_API_AUTH_STRING=USER:PASSWORD.
    """
    started_at = datetime.now(UTC)
    loaded = load(project, out, overrides)
    hosts = [_host_name(host) for host in allow_host or ()]
    if fault := loaded.settings.schedule.why_not_servable():
        raise bad_input("settings", fault, str(loaded.file))
    prepare_prefect()
    from prefect.settings import get_current_settings

    from ...project_flow import plain_name
    from ...server import prefect_server
    from ...serving.serve_lock import serve_lock

    name = plain_name(name or loaded.folder.resolve().name)
    if port and not get_current_settings().api.url:
        _require_free(port)
    with (
        serve_lock(loaded, name, home_for(loaded.file, get_current_settings().home)),
        prefect_server(
            port or _USUAL_PORT,
            lambda: import_module("dars_flows.serving.dispatch"),
            project=loaded.file,
            or_any_port=not port,
            allowed_hosts=hosts,
        ) as ui,
    ):
        from ...serving.deployments import CannotServe, next_times, register
        from ...serving.dispatch import Dispatcher

        times = next_times(loaded)
        deployments = register(loaded, name, replace=replace, since=started_at)
        names = [deployment.name for deployment in deployments.values()]

        def say(line: str) -> None:
            if as_json:  # standard output holds the one JSON document
                terminal.note(line)
            else:
                terminal.show([line])

        dispatcher = Dispatcher(loaded, name, deployments, overrides or (), say)
        try:
            dispatcher.serve(on_ready=lambda: _print_ready(loaded, ui, names, times, as_json))
        except CannotServe as error:
            terminal.note(f"error: {error}", "red")
            raise Exit(1) from None


def _print_ready(project: "Project", ui: str, names: list[str], times: list[datetime], as_json: bool) -> None:
    """Say what is served, where, and when it runs next."""
    from prefect.settings import get_current_settings

    schedule = project.settings.schedule
    api = get_current_settings().api
    document = {
        "ui": ui,
        "api": api.url,
        "deployments": names,
        **schedule.model_dump(),
        "next_runs": [time.isoformat() for time in times],
        "login": bool(api.auth_string),
    }
    how_to_trigger = "To run one now"
    if api.auth_string:
        how_to_trigger += ", with the login in PREFECT_API_AUTH_STRING"
    text = [
        f"Serving {project.file} on the schedule '{schedule.cron}' ({schedule.timezone}). Ctrl-C stops it.\n"
        f"Next runs: {', '.join(f'{time:%a %Y-%m-%d %H:%M}' for time in times)}",
        f"Prefect UI: {ui}\nDeployments: {', '.join(names)}",
        f"{how_to_trigger}:\nPREFECT_API_URL={api.url} prefect deployment run {names[1]}",
    ]
    terminal.present(as_json, document, text)


def _host_name(host: str) -> str:
    """Check a value of --allow-host, and return it as a browser sends it."""
    if not re.fullmatch(r"[\w.-]+", host, re.ASCII):
        raise bad_input("host", f"'{host}' should be a name alone, such as dars.example.com.", "--allow-host")
    return host.lower()


def _require_free(port: int) -> None:
    """Raise if another program listens on the port."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        message = f"Port {port} is taken. Choose another, or set PREFECT_API_URL to share a server."
        raise bad_input("port", message) from None
