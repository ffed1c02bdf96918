"""How much of a plan is owed to the luck of who happened to buy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from . import result_rows
from .study import Study


@dataclass(frozen=True, eq=False)
class Replicate:
    """One bootstrap draw of the customers, mined and planned anew."""

    study: Study
    number: int

    @property
    def name(self) -> str:
        return f"replicate {self.number}"

    def run(self) -> pl.DataFrame:
        study = self.study
        random = np.random.default_rng([study.resampling.seed, self.number])
        customers = study.purchases.customers
        drawn = study.purchases.take(random.integers(max(customers, 1), size=customers))
        return result_rows.plan_items(study.catalog, study.plans(drawn))


def replicates(study: Study, count: int) -> list[Replicate]:
    main_only = study.selection.model_copy(update={"methods": (study.selection.main_method,)})
    return [Replicate(replace(study, selection=main_only), number) for number in range(1, count + 1)]


def stability(items: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The rows of `stability`, from the replicates' results."""
    groups = pl.concat(items).group_by("tier", "requirement", maintain_order=True)
    return groups.agg(selected_share=pl.col("selected").mean(), replicates=pl.len())
