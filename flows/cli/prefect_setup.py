"""Getting Prefect ready for a command that runs a flow."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from ..home import spare_usual_home
from . import terminal


@contextmanager
def flow_server(project: Path | None = None) -> Iterator[None]:
    """A server to run a flow against, with its progress shown."""
    prepare_prefect()
    with terminal.progress() as progress:
        progress("starting Prefect")
        from ..server import prefect_server

        with prefect_server(meanwhile=lambda: import_module("dars_flows.pipeline"), project=project):
            yield


def prepare_prefect() -> None:
    """Call this before Prefect is imported."""
    spare_usual_home()
    if not os.environ.get(terminal.VERBOSE):  # its logs still reach the server
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")
