"""Running jobs on all cores of this process."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from ..domain.runner import Job, R, Runner
from .watching import stoppable


class SideBySide(Runner):
    """The solvers release the interpreter's lock, so threads do without the seconds that processes take to start."""

    def _start(self, name: str, jobs: Sequence[Job[R]]) -> list[Callable[[], R]]:
        pool = ThreadPoolExecutor(cores())
        futures = [pool.submit(copy_context().run, _run, job) for job in jobs]
        pool.shutdown(wait=False)  # or Ctrl-C would wait for the running solves
        return [future.result for future in futures]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(job: Job[R]) -> R:
    with stoppable():
        return job.run()
