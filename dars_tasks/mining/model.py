"""All that mining knows, and all that selection needs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Floats
from ..domain.findings import Finding
from ..domain.plan import Problem
from .counts import Counts
from .doubts import resampling_warnings
from .influence import Influence
from .resampling import Resample


@dataclass(frozen=True, eq=False)
class Model:
    catalog: Catalog
    counts: Counts
    resample: Resample | None
    dependencies: pl.DataFrame  # requirements by position
    influence: Influence

    @property
    def probability(self) -> Floats:
        return self.catalog.probability(self.counts.buyers, self.counts.customers)

    def problem(self) -> Problem:
        observed = np.isnan(self.catalog.stated_probability)
        probability = self.probability
        covariance = self.counts.covariance * np.outer(observed, observed)  # a stated probability implies none
        np.fill_diagonal(covariance, probability * (1 - probability))
        return Problem(self.catalog, probability, self.influence.net, covariance)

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
        doubts = resampling_warnings(self.resample, self.dependencies, self.catalog.ids) if self.resample else []
        return doubts + self._cancelled()

    def _cancelled(self) -> list[Finding]:
        """Warnings for stated dependencies that chains of the opposite sign cancel or reverse."""
        net, ids = self.influence.net, self.catalog.ids
        return [
            Finding(
                "warning",
                "stated_dependency_cancelled",
                f"{ids[stated.requirement]} is stated to depend on {ids[stated.depends_on]} with strength "
                f"{stated.strength:g}, but a chain of the opposite sign leaves an influence of {left:.2g}. "
                "Set dependencies.chains = false to use explicit dependencies alone.",
            )
            for stated in self.catalog.stated_dependencies
            if stated.strength != 0 and (left := net[stated.requirement, stated.depends_on]) * stated.strength <= 0
        ]


def pair_matrix(pairs: pl.DataFrame, column: str, size: int) -> Floats:
    """A column of a table of (requirement, depends_on) positions as a matrix, 0 where there is no row."""
    matrix = np.zeros((size, size))
    matrix[pairs["requirement"].to_numpy(), pairs["depends_on"].to_numpy()] = pairs[column].to_numpy()
    return matrix
