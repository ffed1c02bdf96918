"""A run's solves, cut into jobs that do not depend on each other."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..domain.plan import REVENUE, Plan, Problem, Tier
from ..settings.selection import SelectionSettings
from .groups import TierGroup, group_tiers

# Fixed, because steps reuse their neighbours' plans: chunks cut by core count could choose differently among ties.
_STEPS_PER_JOB = 25


@dataclass(frozen=True, eq=False)
class SelectionJob:
    """One group of tiers, to be solved by every configured method. It is safe to pickle and to run beside others."""

    problem: Problem
    group: TierGroup
    settings: SelectionSettings

    @property
    def name(self) -> str:
        """What progress lines call the job."""
        return self.group.name

    def run(self) -> list[Plan]:
        """Return the plans by tier, and within a tier in the order of the methods."""
        by_method = [self.group.solve(self.problem, method, self.settings) for method in self.settings.methods]
        by_tier = zip(*by_method, strict=True)
        return [plan for plans in by_tier for plan in plans]


def plan_jobs(
    problem: Problem, tiers: Sequence[Tier], sweep_tiers: Sequence[Tier], settings: SelectionSettings
) -> list[SelectionJob]:
    """Return a job for each group among `tiers`, which may hold releases, and one for each chunk of the sweep.

    The method `revenue` is left out: it plans all tiers at once, in a stage of its own.
    """
    groups = group_tiers(tiers, nested=settings.nested)
    if settings.methods == (REVENUE,):
        groups = []
    for first in range(0, len(sweep_tiers), _STEPS_PER_JOB):
        groups.append(TierGroup("sweep", tuple(sweep_tiers[first : first + _STEPS_PER_JOB])))
    return [SelectionJob(problem, group, settings.without_revenue()) for group in groups]
