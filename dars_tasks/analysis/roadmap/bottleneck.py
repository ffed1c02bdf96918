"""Which resource holds a roadmap back, found by solving it again with a little more of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import fsum
from typing import Any

import numpy as np
import polars as pl

from ...domain.catalog import Bools
from ...domain.plan import Plan, Problem, Release, demand
from ...selection.planner import solve_roadmap
from ...settings.selection import SelectionSettings

_IDS: Any = pl.List(pl.String)  # as Any, so that it mixes with the other types in a schema
_ROWS = pl.Schema(
    {
        "resource": pl.String,
        **dict.fromkeys(("extra", "extra_share", "gain", "gain_share"), pl.Float64),
        "status": pl.String,
        "sooner": _IDS,
    }
)
_FLOAT_ERROR = 1e-12


@dataclass(frozen=True, eq=False)
class CapacitySensitivity:
    """The roadmap solved again with more of one resource in every release that limits it."""

    problem: Problem
    plans: Sequence[Plan]  # the main method's, in order
    resource: str
    settings: SelectionSettings

    @property
    def name(self) -> str:
        return f"with more {self.resource}"

    def run(self) -> pl.DataFrame:
        releases = [plan.tier for plan in self.plans if isinstance(plan.tier, Release)]
        capacity = [most for release in releases for name, most in release.capacity if name == self.resource]
        share = self.settings.bottleneck_percent / 100
        # No share of nothing is more, so a resource that no release has gets enough for the least that needs it.
        amounts = demand(self.problem.catalog, self.resource)
        least = 0.0 if any(capacity) else min(amounts[amounts > 0].tolist(), default=0.0)
        relieved = [
            replace(
                release,
                capacity=tuple(
                    (name, most + (most * share + least) * (name == self.resource)) for name, most in release.capacity
                ),
            )
            for release in releases
        ]
        # One plan's time, not one per release: there may be many resources.
        settings = self.settings.model_copy(update={"time_limit": self.settings.time_limit / len(releases)})
        before = _held(self.plans)
        again = solve_roadmap(self.problem, relieved, settings.main_method, settings, before.ravel())
        base, gain = _objective(self.plans), _objective(again) - _objective(self.plans)
        gain = gain if gain > _FLOAT_ERROR * abs(base) else 0.0
        sooner = np.flatnonzero((_held(again) & ~before).any(axis=0) & (gain > 0))
        row = (
            self.resource,
            fsum(most * share + least for most in capacity),
            share if any(capacity) else None,
            gain,
            gain / base if base else None,
            "optimal" if self.plans[0].status == again[0].status == "optimal" else "feasible",
            [self.problem.catalog.ids[position] for position in sooner],
        )
        return pl.DataFrame([row], _ROWS, orient="row")


def reliefs(problem: Problem, plans: Sequence[Plan], settings: SelectionSettings) -> list[CapacitySensitivity]:
    """A job per resource, if there is a roadmap among the plans."""
    own = [plan for plan in plans if isinstance(plan.tier, Release) and plan.method == settings.main_method]
    if not own or own[0].score is None or not settings.bottleneck_percent:
        return []
    resources = (name for plan in own if isinstance(plan.tier, Release) for name, _ in plan.tier.capacity)
    return [CapacitySensitivity(problem, own, resource, settings) for resource in dict.fromkeys(resources)]


def bottlenecks(results: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The rows of `bottlenecks`, the largest gain first."""
    gain = pl.col("gain")
    rows = pl.concat([pl.DataFrame(schema=_ROWS), *results]).sort("gain", descending=True, maintain_order=True)
    return rows.select(pl.exclude("sooner"), bottleneck=(gain > 0) & gain.is_close(gain.max()), sooner="sooner")


def _held(plans: Sequence[Plan]) -> Bools:
    return np.array([plan.score.selected for plan in plans if plan.score])


def _objective(plans: Sequence[Plan]) -> float:
    return fsum(plan.tier.weight * (plan.objective or 0.0) for plan in plans)
