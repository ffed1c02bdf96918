"""Finding the configured Prefect server, or starting one."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, get_current_settings, temporary_settings

from dars_tasks.findings import DarsError

_LOG_TAIL = 2000


@contextmanager
def prefect_server(port: int | None = None, meanwhile: Callable[[], object] = lambda: None) -> Iterator[str]:
    """Yield the address of the server's UI. With a port, a server started here also runs schedules and the UI.

    `meanwhile` is called while the server starts.
    """
    settings = get_current_settings()
    if settings.api.url:
        _require_answer(settings.api.url)
        meanwhile()
        yield settings.ui_url or settings.api.url
        return
    for name in ("NO_PROXY", "no_proxy"):  # a proxy could not reach it
        os.environ[name] = ",".join(filter(None, (os.environ.get(name), "127.0.0.1")))
    with (
        _started(port, meanwhile) as address,
        temporary_settings({PREFECT_API_URL: f"{address}/api", PREFECT_UI_URL: address}),
    ):
        try:
            yield address
        finally:
            _flush()


@contextmanager
def _started(port: int | None, meanwhile: Callable[[], object]) -> Iterator[str]:
    home = get_current_settings().home
    if port is None:
        defaults = {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}
    else:
        defaults = {
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / f"dars-ui-{version('prefect')}"),  # not site-packages
        }
    arguments = [str(port or 0), "temporary" if port is None else "persistent"]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.server_process", *arguments],
            env=defaults | dict(os.environ),
            stdin=subprocess.PIPE,  # closing it stops the server
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            start_new_session=True,  # Ctrl-C must not stop it before the flow has told it how the run ended
        ) as process,
    ):
        meanwhile()
        assert process.stdout
        address = process.stdout.readline().strip()
        if not address:
            process.wait()
            log.seek(0)
            last_words = log.read()[-_LOG_TAIL:].strip().rpartition("\n")[2]
            raise DarsError(
                f"Prefect's server did not start: {last_words}\n"
                f"It keeps its data in {home}. Name another folder in PREFECT_HOME, or a server in PREFECT_API_URL."
            )
        yield address


def _require_answer(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise DarsError(
                f"The Prefect server at {url} does not answer: {error}. "
                "Start it, or unset PREFECT_API_URL to have DARS start its own."
            )


def _flush() -> None:
    """Logs and the states of tasks travel in the background, and must arrive before the server stops."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
