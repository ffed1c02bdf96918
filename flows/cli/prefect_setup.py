"""Getting Prefect ready for a command that runs a flow."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from . import terminal


@contextmanager
def flow_server() -> Iterator[None]:
    """A server to run a flow against, with its progress shown."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as tidily as on Ctrl-C
    quieten_prefect()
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


def quieten_prefect() -> None:
    """Its logs still reach the server."""
    if not os.environ.get(terminal.VERBOSE):
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")
