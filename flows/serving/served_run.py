"""The work of one served run, as the supervisor's child process does it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.context import hydrated_context
from prefect.exceptions import Abort, Pause
from prefect.flow_engine import run_flow

from ..server.starting import flush_to_server
from ..supervised_flow import flow_named


def add_overrides(parameters: dict[str, Any], served_with: Sequence[str]) -> dict[str, Any]:
    """Put the overrides of `dars serve --set` before the trigger's own, so that both count and the trigger's win."""
    own = parameters.get("overrides") or []
    if not isinstance(own, list):  # the flow's validation will refuse it
        return parameters
    return parameters | {"overrides": [*served_with, *own]}


def execute_flow_run(run_id: UUID, function_name: str, parameters: dict[str, Any], context: dict[str, Any]) -> None:
    """Run a flow run that `dars serve` has claimed, and raise its error if it fails.

    The parameters come from the parent and not from Prefect, since they may hold secrets.
    """
    flow = flow_named(function_name)
    flow.flow_run_name = None  # the run has its name already
    with hydrated_context(context):
        with get_client(sync_client=True) as client:
            flow_run = client.read_flow_run(run_id)
        try:
            with suppress(Abort, Pause):  # the server has changed the run's state, which the parent will read
                run_flow(flow, flow_run, parameters)
        finally:
            flush_to_server()
