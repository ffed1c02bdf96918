"""Which resource holds a roadmap back, found by solving it again with a little more of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import Any

import numpy as np
import polars as pl

from ...domain.catalog import Bools
from ...domain.plan import Limit, Plan, Problem, Tier, demand
from ...selection.planner import solve_roadmap
from ...settings.selection import SelectionSettings

_IDS: Any = pl.List(pl.String)  # as Any, so that it mixes with the other types in a schema
_SENSITIVITIES = pl.Schema(
    {
        "resource": pl.String,
        **dict.fromkeys(("extra", "extra_share", "gain", "gain_share"), pl.Float64),
        "status": pl.String,
        "sooner": _IDS,
    }
)
# A gain of no more than this share of the roadmap's value is rounding.
_FLOAT_ERROR = 1e-12


@dataclass(frozen=True, eq=False)
class CapacitySensitivity:
    """The job of solving a roadmap again with more of one resource in every release that limits it."""

    problem: Problem
    plans: Sequence[Plan]  # the main method's, in order
    resource: str
    settings: SelectionSettings

    @property
    def name(self) -> str:
        """What progress lines call the job."""
        return f"with more {self.resource}"

    def run(self) -> pl.DataFrame:
        """Return one row that says how much was added, what that gains, and which requirements then ship sooner."""
        extra_share = self._extra_share()
        releases = [self._with_extra(plan.tier, extra_share) for plan in self.plans]
        # One plan's time, not one per release: there may be many resources.
        settings = self.settings.model_copy(update={"time_limit": self.settings.time_limit / len(releases)})
        before = _selections(self.plans)
        new_plans = solve_roadmap(self.problem, releases, settings.main_method, settings, before.ravel())

        old_value = _weighted_objective(self.plans)
        gain = _weighted_objective(new_plans) - old_value
        if gain > _FLOAT_ERROR * abs(old_value):
            sooner = np.flatnonzero((_selections(new_plans) & ~before).any(axis=0)).tolist()
        else:
            gain = 0.0
            sooner = []
        gain_share = None
        if old_value:
            gain_share = gain / old_value
        status = "feasible"
        if self.plans[0].status == "optimal" and new_plans[0].status == "optimal":
            status = "optimal"
        extra = fsum(self._extra(capacity, extra_share) for capacity in self._capacities())
        sooner_ids = [self.problem.catalog.ids[position] for position in sooner]
        row = (self.resource, extra, extra_share, gain, gain_share, status, sooner_ids)
        return pl.DataFrame([row], _SENSITIVITIES, orient="row")

    def _capacities(self) -> list[float]:
        """List the capacity for the resource of each release that limits it."""
        return [most for plan in self.plans for resource, most in plan.tier.capacity if resource == self.resource]

    def _extra_share(self) -> float | None:
        """Return the share by which each capacity is raised, or None if all are 0, so that no share would be more."""
        if any(self._capacities()):
            return self.settings.bottleneck_percent / 100
        return None

    def _extra(self, capacity: float, share: float | None) -> float:
        """Return what is added to a capacity: that share, or else enough for the requirement that needs the least."""
        if share is not None:
            return capacity * share
        amounts = demand(self.problem.catalog, self.resource)
        return min(map(float, amounts[amounts > 0]), default=0.0)

    def _with_extra(self, release: Tier, share: float | None) -> Tier:
        capacity = dict(release.capacity).get(self.resource)
        if capacity is None:
            return release
        raised = Limit.on_added(self.resource, capacity + self._extra(capacity, share))
        return release.with_limits([*release.limits, raised])


def capacity_sensitivities(
    problem: Problem, plans: Sequence[Plan], settings: SelectionSettings
) -> list[CapacitySensitivity]:
    """Return a job for each resource that a release limits, if there is a solved roadmap among the plans."""
    roadmap = [plan for plan in plans if plan.tier.is_release and plan.method == settings.main_method]
    if not roadmap or roadmap[0].score is None or not settings.bottleneck_percent:
        return []
    resources = dict.fromkeys(resource for plan in roadmap for resource, _ in plan.tier.capacity)
    return [CapacitySensitivity(problem, roadmap, resource, settings) for resource in resources]


def bottlenecks(results: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Make the rows of `bottlenecks` from the jobs' results. The largest gain comes first, and marks the bottleneck."""
    rows = pl.concat([pl.DataFrame(schema=_SENSITIVITIES), *results]).sort("gain", descending=True, maintain_order=True)
    gain = pl.col("gain")
    return rows.select(pl.exclude("sooner"), bottleneck=(gain > 0) & gain.is_close(gain.max()), sooner="sooner")


def _selections(plans: Sequence[Plan]) -> Bools:
    return np.array([plan.score.selected for plan in plans if plan.score])


def _weighted_objective(plans: Sequence[Plan]) -> float:
    return fsum(plan.tier.weight * (plan.objective or 0.0) for plan in plans)
