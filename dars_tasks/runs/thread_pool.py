"""Running jobs on all cores of this process."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from ..domain.runner import Job, R, Runner


class ThreadPoolRunner(Runner):
    """A runner that does the jobs of a stage on a thread per core.

    The solvers release the interpreter's lock, so threads will do, and they spare the seconds that processes take to
    start.
    """

    def _start(self, name: str, jobs: Sequence[Job[R]]) -> list[Callable[[], R]]:
        pool = ThreadPoolExecutor(count_cores())
        futures = [pool.submit(copy_context().run, job.run) for job in jobs]
        pool.shutdown(wait=False)  # so that a failed job is reported while the others still run
        return [future.result for future in futures]


def count_cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
