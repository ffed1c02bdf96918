"""All that mining knows, and all that selection needs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Floats
from ..domain.findings import Finding
from ..domain.plan import Problem
from ..settings.mining import Measure
from .counts import Counts
from .influence import Influence
from .resampling import Resample

LOSSES = ("lost_share", "lost_low", "lost_high")  # the columns of the dependencies that only lost_buyers fills
_FEWEST_TO_JUDGE = 10  # dependencies: a few may turn up by chance, and a few requirements leave little to shuffle


@dataclass(frozen=True)
class Placebo:
    """How many dependencies were mined from some customers, and from a shuffle of their purchases."""

    customers: int
    found: int
    shuffled: int

    @property
    def failed(self) -> bool:
        return self.found >= _FEWEST_TO_JUDGE and self.shuffled > self.found / 2


@dataclass(frozen=True, eq=False)
class Model:
    catalog: Catalog
    counts: Counts
    resample: Resample | None
    dependencies: pl.DataFrame  # requirements by position
    influence: Influence
    switchers: Floats  # per requirement: the further buyers that it has when its rivals are left out
    measure: Measure = "eells"
    placebo: Placebo | None = None
    doubts: tuple[Finding, ...] = ()  # stored among the run's findings, so a loaded model has none

    @property
    def probability(self) -> Floats:
        return self.catalog.probability(self.counts.buyers + self.switchers, self.counts.customers)

    def problem(self) -> Problem:
        observed = np.isnan(self.catalog.stated_probability)
        bought = self.catalog.probability(self.counts.buyers, self.counts.customers)
        covariance = self.counts.covariance * np.outer(observed, observed)  # a stated probability implies none
        np.fill_diagonal(covariance, bought * (1 - bought))
        return Problem(self.catalog, self.probability, self.influence.net, covariance, bought)

    def levels(self) -> dict[str, float]:
        """The shares of ordered pairs with a value dependency and with a precedence rule, and of those the negative."""
        pairs = max(len(self.catalog) * (len(self.catalog) - 1), 1)
        dependencies = len(self.dependencies)
        precedences = {
            (rule.kind, rule.requirement, other)
            for rule in self.catalog.rules
            if rule.kind in ("requires", "conflicts")
            for other in rule.others
        }
        return {
            "vdl": dependencies / pairs,
            "nvdl": float((self.dependencies["strength"] < 0).sum()) / max(dependencies, 1),
            "pdl": len(precedences) / pairs,
            "npdl": sum(kind == "conflicts" for kind, _, _ in precedences) / max(len(precedences), 1),
        }

    def findings(self) -> list[Finding]:
        return list(self.doubts)


def chaining(dependencies: pl.DataFrame, measure: Measure) -> pl.DataFrame:
    """Those that form chains. Lost buyers measure an indirect link directly, and a chain would count it twice."""
    return dependencies.filter(pl.col("source") != "mined") if measure == "lost_buyers" else dependencies


def pair_matrix(pairs: pl.DataFrame, column: str, size: int) -> Floats:
    """A column of a table of (requirement, depends_on) positions as a matrix, 0 where there is no row."""
    matrix = np.zeros((size, size))
    matrix[pairs["requirement"].to_numpy(), pairs["depends_on"].to_numpy()] = pairs[column].to_numpy()
    return matrix
