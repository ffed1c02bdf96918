"""A run's solves, cut into independent pieces of work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..domain.plan import Method, Plan, Problem, Release, Tier
from ..settings.selection import SelectionSettings
from .planner import solve, solve_ladder, solve_roadmap, solve_sweep

# Fixed, because steps reuse their neighbours' plans: chunks cut by core count could choose differently among ties.
_STEPS_PER_JOB = 25
_TOGETHER: dict[str, Callable[[Problem, Sequence[Tier], Method, SelectionSettings], list[Plan]]] = {
    "ladder": solve_ladder,
    "sweep": solve_sweep,
    "roadmap": solve_roadmap,
}


@dataclass(frozen=True, eq=False)
class Job:
    """Some tiers, solved by every configured method. Safe to pickle and to run beside other jobs."""

    name: str
    kind: Literal["tier", "ladder", "sweep", "roadmap"]
    problem: Problem
    tiers: tuple[Tier, ...]
    settings: SelectionSettings

    def run(self) -> list[Plan]:
        """The plans by tier, and within a tier in the order of the methods."""
        problem, settings = self.problem, self.settings
        if self.kind == "tier":
            return [solve(problem, tier, method, settings) for tier in self.tiers for method in settings.methods]
        solve_all = _TOGETHER[self.kind]
        by_method = [solve_all(problem, self.tiers, method, settings) for method in settings.methods]
        return [plan for plans in zip(*by_method, strict=True) for plan in plans]


def plan_jobs(
    problem: Problem, tiers: Sequence[Tier], sweep_tiers: Sequence[Tier], settings: SelectionSettings
) -> list[Job]:
    """`tiers` may end with releases, which are solved together and apart from the rest."""
    releases = tuple(tier for tier in tiers if isinstance(tier, Release))
    tiers = [tier for tier in tiers if not isinstance(tier, Release)]
    if settings.nested and len(tiers) > 1:
        jobs = [Job("ladder", "ladder", problem, tuple(tiers), settings)]
    else:
        jobs = [Job(tier.name, "tier", problem, (tier,), settings) for tier in tiers]
    if releases:
        jobs.append(Job("roadmap", "roadmap", problem, releases, settings))
    for first in range(0, len(sweep_tiers), _STEPS_PER_JOB):
        steps = tuple(sweep_tiers[first : first + _STEPS_PER_JOB])
        name = steps[0].name if len(steps) == 1 else f"{steps[0].name} to {steps[-1].name}"
        jobs.append(Job(name, "sweep", problem, steps, settings))
    return jobs
