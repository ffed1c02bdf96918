"""Running a stage as a Prefect task, inside a recorded run."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import MissingContextError
from prefect.utilities.annotations import quote

from dars_tasks.findings import PassingError
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.connection import Connection
from dars_tasks.warehouse.opening import open_warehouse
from dars_tasks.warehouse.recording import Kind, Recorder, recording

P = ParamSpec("P")
R = TypeVar("R")

_RETRY_SECONDS = [2.0, 5.0, 15.0, 40.0]


def announce(message: str) -> None:
    """Tell the terminal, if one listens, and Prefect's log."""
    logging.getLogger("dars.progress").info(message)
    with suppress(MissingContextError):
        get_run_logger().info(message)


def as_task(name: str, function: Callable[P, R]) -> Callable[P, R]:
    """Prefect would hash the arguments and walk through them, which for a large frame takes longer than the stage."""
    task: Task[..., Any] = Task(
        function,
        name=name,
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_SECONDS),
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=_is_passing,
    )

    def call(*arguments: P.args, **named: P.kwargs) -> R:
        announce(name)
        result: R = task(*map(quote, arguments), **{key: quote(value) for key, value in named.items()})
        return result

    return call


def stage(run: Recorder, name: str, function: Callable[P, R]) -> Callable[P, R]:
    run.enter(name)
    return as_task(name, function)


@contextmanager
def recorded_run(project: Project, kind: Kind) -> Iterator[Recorder]:
    """Holds the warehouse's lock throughout, so that runs of one project never overlap."""
    with ExitStack() as stack:

        def connect() -> Connection:
            return stack.enter_context(open_warehouse(project.out, announce))

        yield stack.enter_context(recording(as_task("open the warehouse", connect)(), project, kind))


def _is_passing(task: Any, task_run: Any, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    if isinstance(error, PassingError):
        announce(f"will try again: {error}")
    return isinstance(error, PassingError)
