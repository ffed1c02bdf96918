"""Putting a flow under the time-out, and announcing how it ended."""

import inspect
from collections.abc import Callable
from functools import partial, wraps

from prefect._internal.control_listener import get_intent
from prefect.context import FlowRunContext

from dars_tasks.domain.runner import P, R
from dars_tasks.runs.watching import watch
from dars_tasks.warehouse.attempts import Kind


def watched(kind: Kind) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a function that has the parameters `project`, `out` and `overrides`."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def call(*arguments: P.args, **named: P.kwargs) -> R:
            given = inspect.signature(function).bind(*arguments, **named)
            given.apply_defaults()
            project, out, overrides = (given.arguments[name] for name in ("project", "out", "overrides"))
            context = FlowRunContext.get()
            flow_run = context.flow_run if context else None
            deployed = flow_run is not None and flow_run.deployment_id is not None
            with watch(kind, project, out, overrides, own_process=deployed) as watching:
                if flow_run:
                    watching.attempt.note(flow_run_id=str(flow_run.id))
                try:
                    return watching.call(partial(function, *arguments, **named))
                finally:
                    if get_intent():  # someone cancelled it, and needs no telling
                        watching.attempt.mark("announced")

        return call

    return decorate
