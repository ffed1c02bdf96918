"""How stages are run. Their order is written once, and whoever starts a run decides how they show and where they go."""

from collections.abc import Callable, Sequence
from typing import ParamSpec, Protocol, TypeVar

from .progress import Progress, silent

P = ParamSpec("P")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)


class Job(Protocol[R_co]):
    """Carries all its data, so that a worker needs neither the warehouse nor the project's files."""

    @property
    def name(self) -> str: ...

    def run(self) -> R_co: ...


class Runner:
    """Runs each stage and job in turn, in this thread."""

    def __init__(self, say: Progress = silent) -> None:
        self.say = say

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        """The function, to be called at once as the stage of this name."""
        self.say(name)
        return function

    def map(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        """The results in the order of the jobs, whichever finishes first."""
        results = []
        for number, (job, result) in enumerate(zip(jobs, self._start(name, jobs), strict=True), start=1):
            self.say(f"{name} {job.name} ({number} of {len(jobs)})")
            results.append(result())
        return results

    def _start(self, name: str, jobs: Sequence[Job[R]]) -> list[Callable[[], R]]:
        """For each job, a function that waits for its result."""
        return [job.run for job in jobs]


SERIAL = Runner()
