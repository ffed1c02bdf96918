"""Planning again on other draws of the same customers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from ..domain.catalog import Catalog
from ..domain.plan import REVENUE, Plan, Problem, Tier
from ..domain.purchases import Purchases
from ..mining.pipeline import mine
from ..selection.jobs import plan_jobs
from ..settings.mining import DemandSettings, DependencySettings, ResamplingSettings
from ..settings.project import Settings
from ..settings.selection import SelectionSettings
from .revenue.study import RevenueStudy


@dataclass(frozen=True, eq=False)
class PlanningSetup:
    """All that it takes to get from customers to plans, so that a worker needs no file."""

    catalog: Catalog
    purchases: Purchases
    tiers: Sequence[Tier]
    resampling: ResamplingSettings
    dependencies: DependencySettings
    selection: SelectionSettings
    demand: DemandSettings = field(default_factory=DemandSettings)

    @classmethod
    def of(cls, catalog: Catalog, purchases: Purchases, tiers: Sequence[Tier], settings: Settings) -> Self:
        """Take from a project's settings the parts that mining and selection need."""
        return cls(
            catalog, purchases, tiers, settings.resampling, settings.dependencies, settings.selection, settings.demand
        )

    def problem(self, purchases: Purchases) -> Problem:
        """Mine these purchases, and return the problem that they pose."""
        # Nobody would see the results of the checks.
        unchecked = self.dependencies.model_copy(update={"placebo": False, "track_record": False})
        return mine(self.catalog, purchases, self.resampling, unchecked, demand=self.demand).problem()

    def plans(self, purchases: Purchases) -> list[Plan]:
        """Mine these purchases, and return the plans of every tier and method, solved in this thread."""
        problem = self.problem(purchases)
        plans = [plan for job in plan_jobs(problem, self.tiers, (), self.selection) for plan in job.run()]
        if REVENUE in self.selection.methods:
            plans += RevenueStudy(problem, purchases, self.tiers, self.selection, self.resampling.seed).solve()
        return plans
