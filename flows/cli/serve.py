"""The `serve` command."""

import re
import socket
from datetime import UTC, datetime
from importlib import import_module
from typing import Annotated

from typer import Exit, Option

from dars_tasks.domain.findings import bad_input

from ..home import home_for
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
    loaded, hosts = load(project, out, overrides), [_host_name(host) for host in allow_host or ()]
    if fault := loaded.settings.schedule.why_not_servable():
        raise bad_input("settings", fault, str(loaded.file))
    prepare_prefect()
    from prefect.settings import get_current_settings

    from ..project_flow import plain_name
    from ..server import prefect_server
    from ..serving.serve_lock import serve_lock

    name = plain_name(name or loaded.folder.resolve().name)
    if port and not get_current_settings().api.url:
        _require_free(port)
    with (
        serve_lock(loaded, name, home_for(loaded.file, get_current_settings().home)),
        prefect_server(
            port or _USUAL_PORT,
            lambda: import_module("..serving.dispatch", __package__),
            project=loaded.file,
            or_any_port=not port,
            allowed_hosts=hosts,
        ) as ui,
    ):
        from ..serving.deployments import CannotServe, next_times, register
        from ..serving.dispatch import Dispatcher

        times, schedule, api = next_times(loaded), loaded.settings.schedule, get_current_settings().api
        deployments = register(loaded, name, replace=replace, since=started_at)
        names = [deployment.name for deployment in deployments.values()]
        document = {
            "ui": ui,
            "api": api.url,
            "deployments": names,
            **schedule.model_dump(),
            "next_runs": [time.isoformat() for time in times],
            "login": bool(api.auth_string),
        }
        login = ", with the login in PREFECT_API_AUTH_STRING" if api.auth_string else ""
        text = [
            f"Serving {loaded.file} on the schedule '{schedule.cron}' ({schedule.timezone}). Ctrl-C stops it.\n"
            f"Next runs: {', '.join(f'{time:%a %Y-%m-%d %H:%M}' for time in times)}",
            f"Prefect UI: {ui}\nDeployments: {', '.join(names)}",
            f"To run one now{login}:\nPREFECT_API_URL={api.url} prefect deployment run {names[1]}",
        ]
        say = terminal.note if as_json else lambda line: terminal.show([line])
        dispatcher = Dispatcher(loaded, name, deployments, overrides or (), say)
        try:
            dispatcher.serve(lambda: terminal.present(as_json, document, text))
        except CannotServe as error:  # the one JSON document is already out
            terminal.note(f"error: {error}", "red")
            raise Exit(1) from None


def _host_name(host: str) -> str:
    if not re.fullmatch(r"[\w.-]+", host, re.ASCII):
        raise bad_input("host", f"'{host}' should be a name alone, such as dars.example.com.", "--allow-host")
    return host.lower()


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        message = f"Port {port} is taken. Choose another, or set PREFECT_API_URL to share a server."
        raise bad_input("port", message) from None
