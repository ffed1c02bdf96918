"""The workers that do a run's independent jobs: threads on this machine, or a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from dars_tasks.domain.findings import DarsError, bad_input
from dars_tasks.domain.progress import PROGRESS_LOGGER, Progress
from dars_tasks.runs.thread_pool import count_cores
from dars_tasks.settings.operation import ExecutionSettings


@contextmanager
def workers(settings: ExecutionSettings, say: Progress) -> Iterator[TaskRunner[Any]]:
    """Yield the task runner that the settings ask for: a thread per core, or a Dask cluster."""
    if settings.runner == "dask":
        with _dask_runner(settings.address, say) as runner:
            yield runner
        return
    # The pool is left open on failure: closing it would wait for the running solves.
    threads: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=count_cores()).__enter__()
    yield threads
    threads.__exit__(None, None, None)


@contextmanager
def _dask_runner(address: str | None, say: Progress) -> Iterator[TaskRunner[Any]]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        message = 'execution.runner = "dask" needs an extra. In the folder of DARS, run: pip install ".[dask]"'
        raise bad_input("settings", message) from None
    local = {
        "host": "127.0.0.1",  # left to itself, Dask looks for an outward address
        "dashboard_address": None,
        "n_workers": count_cores(),
        "threads_per_worker": 1,
        "silence_logs": logging.CRITICAL,
    }
    runner: Any  # Dask's client has no type annotations
    if address:
        say("connecting to Dask")
        runner = DaskTaskRunner(address=address)
    else:
        say("starting a local Dask cluster")
        runner = DaskTaskRunner(cluster_kwargs=local)
    with runner:
        try:
            _ = runner.client  # connects
        except (OSError, ValueError) as error:
            raise DarsError(f"Dask cannot be reached: {error}. Check execution.address and the scheduler.") from None
        runner.client.run(_log_progress)
        runner.client.forward_logging(PROGRESS_LOGGER, logging.INFO)
        yield runner
        runner.client.unforward_logging(PROGRESS_LOGGER)


def _log_progress() -> None:
    """On a worker: have long solves report to the client's terminal, and not to the worker's own."""
    logger = logging.getLogger(PROGRESS_LOGGER)
    logger.setLevel(logging.INFO)
    logger.propagate = False
