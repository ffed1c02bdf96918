"""Running stages and jobs as Prefect tasks."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import MissingContextError
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote

from dars_tasks.domain.findings import TransientError
from dars_tasks.domain.runner import Job, P, R, Runner
from dars_tasks.selection.search.heartbeat import listener
from dars_tasks.settings.operation import ExecutionSettings

from .workers import workers

_RETRY_SECONDS = [2.0, 5.0, 15.0, 40.0]


def announce(message: str) -> None:
    """Tell the terminal, if one listens, and Prefect's log."""
    logging.getLogger("dars.progress").info(message)
    with suppress(MissingContextError):
        get_run_logger().info(message)


class Tasks(Runner):
    """Each stage is a task, tried again after a passing fault. So is each job, on the workers."""

    def __init__(self, settings: ExecutionSettings, stack: ExitStack) -> None:
        super().__init__(announce)
        self._settings, self._stack = settings, stack
        self._workers: TaskRunner[Any] | None = None

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        """Prefect would hash and walk the arguments, which for a large frame takes longer than the stage."""
        as_task: Task[..., Any] = Task(
            super().stage(name, function),
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(_RETRY_SECONDS),
            retry_delay_seconds=_RETRY_SECONDS,
            retry_condition_fn=_is_passing,
        )

        def call(*arguments: P.args, **named: P.kwargs) -> R:
            result: R = as_task(*map(quote, arguments), **{key: quote(value) for key, value in named.items()})
            return result

        return call

    def _start(self, name: str, jobs: Sequence[Job[R]]) -> list[Callable[[], R]]:
        self._workers = self._workers or self._stack.enter_context(workers(self._settings, announce))
        named = _run_job.with_options(name=name)
        # Neither Prefect nor Dask looks inside a bound method, as they would inside the job's record.
        return [self._workers.submit(named, {"label": f"{name} {job.name}", "work": job.run}).result for job in jobs]


@contextmanager
def as_tasks(settings: ExecutionSettings) -> Iterator[Tasks]:
    with ExitStack() as stack:
        yield Tasks(settings, stack)


@task(task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def _run_job(label: str, work: Callable[[], Any]) -> Any:
    # Dask pickles a task's function with the globals that it names, and a context variable cannot be pickled.
    return _work(work)


def _work(work: Callable[[], Any]) -> Any:
    listener.set(announce)
    return work()


def _is_passing(task: Any, task_run: Any, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    if isinstance(error, TransientError):
        announce(f"will try again: {error}")
    return isinstance(error, TransientError)
