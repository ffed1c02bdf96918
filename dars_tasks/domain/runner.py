"""How stages are run. Their order is written once, and whoever starts a run decides how they show and where they go."""

from collections.abc import Callable, Sequence
from typing import ParamSpec, Protocol, TypeVar

from .progress import Progress, part_done, silent

P = ParamSpec("P")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)


class Job(Protocol[R_co]):
    """A part of a stage. It carries all its data, so a worker needs neither the warehouse nor the project's files."""

    @property
    def name(self) -> str:
        """What progress lines call the job."""

    def run(self) -> R_co:
        """Do the work, and return its result."""


class Runner:
    """The plainest runner, which runs each stage and job in turn, in this thread. The others extend it."""

    def __init__(self, progress: Progress = silent) -> None:
        self.progress = progress

    def stage(self, name: str, function: Callable[P, R]) -> Callable[P, R]:
        """Report that a stage starts, and return the function to call for it. The caller must call that at once."""
        self.progress(name)
        return function

    def map(self, name: str, jobs: Sequence[Job[R]]) -> list[R]:
        """Run the jobs of a stage, and return their results in the order of the jobs, whichever finishes first."""
        results = []
        for number, (job, wait_for_result) in enumerate(zip(jobs, self._start(name, jobs), strict=True), start=1):
            self.progress(part_done(f"{name} {job.name} ({number} of {len(jobs)})", name, (number - 1) / len(jobs)))
            results.append(wait_for_result())
        return results

    def _start(self, name: str, jobs: Sequence[Job[R]]) -> list[Callable[[], R]]:
        """Return for each job a function that waits for its result. Here that function does the work itself."""
        return [job.run for job in jobs]


SERIAL = Runner()
