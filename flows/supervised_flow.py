"""Putting a flow's function under a supervisor.

Prefect's engine stays in the calling process, so hooks, retries and subflows work as for any flow. The function's body
runs in the supervisor's child, under a copy of the flow run's context, so its tasks belong to the same flow run.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

import httpx
from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext, hydrated_context, serialize_context
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.settings import temporary_settings

from dars_tasks.runs.supervision.child_main import current_attempt
from dars_tasks.runs.supervision.supervisor import supervise
from dars_tasks.warehouse.attempts import RunKind

from .parameters import project_parameters
from .server.starting import flush_to_server

P = ParamSpec("P")
R = TypeVar("R")

_SECONDS_TO_ASK = 5


def supervised(function: Callable[P, R], kind: RunKind) -> Callable[P, R]:
    """Wrap the function of a flow in `pipeline.py`, so that it is timed, and its failure stored and announced."""
    name = function.__name__

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> R:
        given = dict(inspect.signature(function).bind(*arguments, **named).arguments)
        if current_attempt():  # this is the child already
            body: Callable[..., R] = function
            return body(**flow_named(name).validate_parameters(given))

        context = FlowRunContext.get()
        flow_run_id = None
        if context and context.flow_run:
            flow_run_id = str(context.flow_run.id)
        with supervise(kind, *project_parameters(given), flow_run_id=flow_run_id) as supervisor:
            parameters = flow_named(name).validate_parameters(given)
            try:
                result: R = supervisor.run(partial(_call_in_context, name, parameters, _portable_context()))
            except TerminationSignal:
                if flow_run_id and _was_cancelled(UUID(flow_run_id)):
                    supervisor.withhold_alert()
                raise
        return result

    return call


def flow_named(function_name: str) -> Flow[..., Any]:
    """Return a flow of `pipeline.py`, such as `nightly_flow`."""
    flow: Flow[..., Any] = getattr(import_module(".pipeline", __package__), function_name)
    return flow


def _portable_context() -> dict[str, Any]:
    """Return Prefect's context without the caller's own flow and task, whose hooks may not be picklable."""
    context = serialize_context()
    context["task_run_context"] = {}
    context["flow_run_context"].pop("flow", None)
    context["flow_run_context"].pop("parameters", None)
    return context


def _call_in_context(function_name: str, parameters: dict[str, Any], context: dict[str, Any]) -> Any:
    """In the child process: call the flow's function as part of the parent's flow run."""
    flow = flow_named(function_name)
    if context["flow_run_context"]:
        context["flow_run_context"] |= {"flow": flow, "parameters": parameters}
    with hydrated_context(context):
        try:
            return flow.fn(**parameters)
        finally:
            flush_to_server()


def _was_cancelled(flow_run_id: UUID) -> bool:
    """Ask the server whether someone cancelled the run, which a worker passes on as SIGTERM."""
    with (
        suppress(httpx.HTTPError, ObjectNotFound),
        temporary_settings({"client.max_retries": 0, "api.request_timeout": _SECONDS_TO_ASK}),
        get_client(sync_client=True) as client,
    ):
        state = client.read_flow_run(flow_run_id).state
        return state is not None and (state.is_cancelling() or state.is_cancelled())
    return False
