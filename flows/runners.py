"""Spreading independent jobs over the cores of this machine, or over Dask."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from dars_tasks.findings import DarsError, bad_input
from dars_tasks.settings.operation import ExecutionSettings

from .stages import announce

R_co = TypeVar("R_co", covariant=True)
R = TypeVar("R")


class Job(Protocol[R_co]):
    """Carries all its data, so that a worker needs neither the warehouse nor the project's files."""

    @property
    def name(self) -> str: ...

    def run(self) -> R_co: ...


class Workers:
    def __init__(self, runner: TaskRunner[Any]) -> None:
        self._runner = runner

    def run(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        """Each job is a task. The results are in the order of the jobs, whichever finishes first."""
        named = _run_job.with_options(name=name)
        # Neither Prefect nor Dask looks inside a bound method, as they would inside the job's record.
        futures = [self._runner.submit(named, {"label": f"{name} {job.name}", "work": job.run}) for job in jobs]
        results = []
        for number, (job, future) in enumerate(zip(jobs, futures, strict=True), start=1):
            announce(f"{name} {job.name} ({number} of {len(jobs)})")
            results.append(future.result())
        return results


@contextmanager
def workers(settings: ExecutionSettings) -> Iterator[Workers]:
    if settings.runner == "dask":
        with _dask_runner(settings.address) as runner:
            yield Workers(runner)
        return
    # The solvers release the interpreter's lock, so threads use all cores without the seconds that processes take
    # to start. The pool is left open on failure: closing it would make Ctrl-C wait for the running solves.
    threads: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=_cores()).__enter__()
    yield Workers(threads)
    threads.__exit__(None, None, None)


@task(task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def _run_job(label: str, work: Callable[[], Any]) -> Any:
    return work()


@contextmanager
def _dask_runner(address: str | None) -> Iterator[TaskRunner[Any]]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        message = 'execution.runner = "dask" needs an extra. In the folder of DARS, run: pip install ".[dask]"'
        raise bad_input("settings", message) from None
    announce("connecting to Dask" if address else "starting a local Dask cluster")
    local = {
        "host": "127.0.0.1",  # left to itself, Dask looks for an outward address
        "dashboard_address": None,
        "n_workers": _cores(),
        "threads_per_worker": 1,
        "silence_logs": logging.CRITICAL,
    }
    with DaskTaskRunner(address=address) if address else DaskTaskRunner(cluster_kwargs=local) as runner:
        try:
            _ = runner.client  # connects
        except (OSError, ValueError) as error:
            raise DarsError(f"Dask cannot be reached: {error}. Check execution.address and the scheduler.") from None
        yield runner


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
