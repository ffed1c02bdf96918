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
from dars_tasks.domain.progress import PROGRESS_LOGGER
from dars_tasks.domain.runner import Job, P, R, Runner
from dars_tasks.selection.search.heartbeat import listener
from dars_tasks.settings.operation import ExecutionSettings

from .workers import workers

_RETRY_SECONDS = [2.0, 5.0, 15.0, 40.0]  # about a minute in all, for an export to be written or a lock to be freed


def log_progress(message: str) -> None:
    """Send a line of progress to the terminal, if one listens, and to Prefect's log."""
    logging.getLogger(PROGRESS_LOGGER).info(message)
    with suppress(MissingContextError):
        get_run_logger().info(message)


class PrefectRunner(Runner):
    """Runs each stage as a Prefect task, tried again after a transient error, and each job as a task on the workers."""

    def __init__(self, settings: ExecutionSettings, stack: ExitStack) -> None:
        super().__init__(log_progress)
        self._settings = settings
        self._stack = stack
        self._workers: TaskRunner[Any] | None = None

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        """Wrap a function as the task of this name.

        Its arguments are quoted and not cached: Prefect would walk and hash them, which for a large frame takes longer
        than the stage.
        """
        as_task: Task[..., Any] = Task(
            super().stage(name, function),
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(_RETRY_SECONDS),
            retry_delay_seconds=_RETRY_SECONDS,
            retry_condition_fn=_is_transient,
        )

        def call(*arguments: P.args, **named: P.kwargs) -> R:
            result: R = as_task(*map(quote, arguments), **{key: quote(value) for key, value in named.items()})
            return result

        return call

    def _start(self, name: str, jobs: Sequence[Job[R]]) -> list[Callable[[], R]]:
        if self._workers is None:
            self._workers = self._stack.enter_context(workers(self._settings, log_progress))
        named = _run_job.with_options(name=name)
        # Neither Prefect nor Dask looks inside a bound method, as they would inside the job's record.
        return [self._workers.submit(named, {"label": f"{name} {job.name}", "work": job.run}).result for job in jobs]


@contextmanager
def prefect_runner(settings: ExecutionSettings) -> Iterator[PrefectRunner]:
    """Yield a runner, and shut down its workers afterwards."""
    with ExitStack() as stack:
        yield PrefectRunner(settings, stack)


@task(task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def _run_job(label: str, work: Callable[[], Any]) -> Any:
    # Dask pickles a task's function with the globals that it names, and a context variable cannot be pickled.
    return _work(work)


def _work(work: Callable[[], Any]) -> Any:
    listener.set(log_progress)
    return work()


def _is_transient(task: Any, task_run: Any, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    if isinstance(error, TransientError):
        log_progress(f"will try again: {error}")
    return isinstance(error, TransientError)
