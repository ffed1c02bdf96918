"""Getting Prefect ready for a command that runs a flow."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..home import avoid_usual_home
from . import terminal
from .options import load

if TYPE_CHECKING:
    from dars_tasks.settings.project import Project
    from dars_tasks.warehouse.attempts import RunKind


@contextmanager
def ready_for_flow(
    kind: "RunKind", project: Path, out: Path | None, overrides: list[str] | None
) -> Iterator["Project"]:
    """Load the project and find or start Prefect's server, so that a flow can run inside the block.

    Both happen under supervision, since bad settings or a server that does not start also cost the night.
    """
    from dars_tasks.runs.supervision.supervisor import supervise

    with supervise(kind, project, out, overrides) as supervisor, terminal.progress() as progress:
        loaded = load(project, out, overrides)
        prepare_prefect()
        progress("starting Prefect")
        preload = ["dars_flows.pipeline"]
        if not os.environ.get("PREFECT_API_URL"):
            # Great Expectations may not be needed, but it loads in the time that a server takes to start.
            preload.append("dars_tasks.validation.expectations")
        supervisor.start_child(preload)
        from ..server import prefect_server

        with prefect_server(meanwhile=lambda: import_module("dars_flows.pipeline"), project=loaded.file):
            yield loaded


def prepare_prefect() -> None:
    """Choose Prefect's home and silence its console log. Prefect reads both when it is imported, so call it first."""
    avoid_usual_home()
    if not os.environ.get(terminal.VERBOSE):  # its logs still reach the server
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")
