"""Finding the configured Prefect server, or starting one."""

import atexit
import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from typing import Any

import httpx
from prefect.settings import get_current_settings, temporary_settings

from dars_tasks.domain.findings import DarsError, bad_input
from dars_tasks.runs.processes import detached_process_options

from ..home import home_for, own_home

Access = dict[Any, Any]  # the settings with which a client reaches a server

_LOG_TAIL = 2000  # characters
_SECONDS_TO_STOP = 15  # the server ends itself after 10
_SECONDS_TO_START = 600
_DATABASE = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
_DATABASE_CHOICES = {
    f"PREFECT_{part}_DATABASE_{key}" for part in ("API", "SERVER") for key in ("CONNECTION_URL", "DRIVER")
}

_lasting_servers: dict[Path, Access] = {}
_lasting_servers_lock = threading.Lock()


@contextmanager
def prefect_server(
    port: int | None = None,
    meanwhile: Callable[[], object] = lambda: None,
    *,
    project: Path | None = None,
    or_any_port: bool = False,
    allowed_hosts: Sequence[str] = (),
) -> Iterator[str]:
    """Yield the address of the server's UI. With a port, a server started here also runs schedules and the UI.

    `meanwhile` is called while the server starts.
    """
    settings = get_current_settings()
    if settings.api.url:
        _require_answer(settings.api.url)
        meanwhile()
        # Prefect stores the error of a failed run in its home, whatever the flow says.
        storage: Access = {}
        if not os.environ.get("PREFECT_HOME"):
            storage["results.local_storage_path"] = own_home() / "storage"
        with temporary_settings(storage):
            yield settings.ui_url or settings.api.url
        return
    home = home_for(project, settings.home)
    with _run_server(home, port, or_any_port, allowed_hosts, meanwhile) as access, temporary_settings(access):
        yield access["ui_url"]


def lasting_server(project: Path) -> AbstractContextManager[object]:
    """Use a temporary server that lasts as long as this process, so that only the first flow waits for it."""
    home = home_for(project, get_current_settings().home)
    with _lasting_servers_lock:
        if home not in _lasting_servers:
            stack = ExitStack()
            _lasting_servers[home] = stack.enter_context(_run_server(home))
            atexit.register(stack.close)
    return temporary_settings(_lasting_servers[home])


@contextmanager
def _run_server(
    home: Path,
    port: int | None = None,
    or_any_port: bool = False,
    allowed_hosts: Sequence[str] = (),
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator[Access]:
    """Run a server in a process of its own, and yield the settings that reach it. Without a port it is temporary."""
    for name in ("NO_PROXY", "no_proxy"):  # a proxy could not reach it
        os.environ[name] = ",".join(filter(None, (os.environ.get(name), "127.0.0.1")))
    login: str | None
    if port is None:
        # Nobody else has business with it, and it may share its database with a server that asks for a login.
        login = f"dars:{secrets.token_urlsafe()}"
        arguments = ["temporary", "0"]
    else:
        login = _chosen_login()
        ports = f"{port},0" if or_any_port else str(port)
        arguments = ["persistent", ports, *allowed_hosts]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.process", *arguments],
            env=_environment(home, port is None, login),
            stdin=subprocess.PIPE,  # closing it stops the server
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            **detached_process_options(),  # Ctrl-C must not stop it before the flow has told it how the run ended
        ) as process,
    ):
        meanwhile()
        assert process.stdin
        address = _wait_for_address(process)
        if not address:
            process.wait()
            log.seek(0)
            last_words = log.read()[-_LOG_TAIL:].strip().rpartition("\n")[2] or "it gave no answer"
            raise DarsError(
                f"Prefect's server did not start: {last_words}\n"
                f"It keeps its data in {home}. Name another folder in PREFECT_HOME, or a server in PREFECT_API_URL."
            )
        access = {
            "api.url": f"{address}/api",
            "ui_url": address,
            "home": home,
            "results.local_storage_path": home / "storage",
        }
        if login:
            access["api.auth_string"] = login
        try:
            yield access
        finally:
            if process.poll() is None:
                flush_to_server()
            process.stdin.close()
            try:
                process.wait(_SECONDS_TO_STOP)
            except subprocess.TimeoutExpired:  # it is frozen, or it would have ended itself
                process.kill()


def _wait_for_address(server: subprocess.Popen[str]) -> str:
    """Return the address that the server prints once it answers, or "" if it ends or hangs first."""
    assert server.stdout
    time_limit = threading.Timer(_SECONDS_TO_START, server.kill)
    time_limit.daemon = True
    time_limit.start()
    try:
        address: str = server.stdout.readline()
    finally:
        time_limit.cancel()
    return address.strip()


def _environment(home: Path, temporary: bool, login: str | None) -> dict[str, str]:
    """Return the server's environment: the user's, over the defaults of DARS."""
    if temporary:
        defaults = {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}
    else:
        defaults = {
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / f"dars-ui-{version('prefect')}"),  # not site-packages
        }
    if home == own_home() and _DATABASE_CHOICES.isdisjoint(os.environ):
        defaults[_DATABASE] = f"sqlite+aiosqlite:///{home / 'prefect.db'}"  # not one that the user's settings name
    environment = defaults | dict(os.environ) | {"PREFECT_HOME": str(home), "PREFECT_SERVER_API_AUTH_STRING": login}
    return {name: value for name, value in environment.items() if value}


def _chosen_login() -> str | None:
    """Return the login that the user has set for Prefect, if any."""
    settings = get_current_settings()
    secret = settings.server.api.auth_string or settings.api.auth_string
    if not secret:
        return None
    if not secret.get_secret_value().isascii():
        raise bad_input("login", "Prefect can compare only ASCII logins. Choose another PREFECT_API_AUTH_STRING.")
    return secret.get_secret_value()


def _require_answer(url: str) -> None:
    """Raise unless the configured server answers, and accepts the login."""
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise DarsError(
                f"The Prefect server at {url} does not answer: {error}. "
                "Start it, or unset PREFECT_API_URL to have DARS start its own."
            )
        try:
            client.read_flows(limit=1)  # the health check needs no login
        except httpx.HTTPStatusError as refusal:
            if refusal.response.status_code != HTTPStatus.UNAUTHORIZED:
                raise
            raise DarsError(
                f"The Prefect server at {url} asks for a login. Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY to it."
            ) from None


def flush_to_server() -> None:
    """Wait until the logs and the states of tasks, which travel in the background, have reached the server."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
