"""Stability: how much of a plan is owed to the luck of who happened to buy, measured by the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from . import result_rows
from .planning_setup import PlanningSetup


@dataclass(frozen=True, eq=False)
class Replicate:
    """The job of drawing the customers again with replacement, and mining and planning on that draw."""

    study: PlanningSetup
    number: int

    @property
    def name(self) -> str:
        """What progress lines call the job."""
        return f"replicate {self.number}"

    def run(self) -> pl.DataFrame:
        """Return the replicate's plans, as rows of `plan_items`."""
        study = self.study
        random = np.random.default_rng([study.resampling.seed, self.number])
        customers = study.purchases.customers
        drawn = study.purchases.take(random.integers(max(customers, 1), size=customers))
        return result_rows.plan_items(study.catalog, study.plans(drawn))


def replicates(study: PlanningSetup, count: int) -> list[Replicate]:
    """Return the jobs of `count` bootstrap replicates. They plan by the main method only."""
    main_only = study.selection.model_copy(update={"methods": (study.selection.main_method,)})
    return [Replicate(replace(study, selection=main_only), number) for number in range(1, count + 1)]


def stability(results: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Make the rows of `stability` from the jobs' results: the share of them in which a tier holds a requirement."""
    groups = pl.concat(results).group_by("tier", "requirement", maintain_order=True)
    return groups.agg(selected_share=pl.col("selected").mean(), replicates=pl.len())
