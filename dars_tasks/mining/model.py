"""The model: what mining finds, and gives to selection."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Floats
from ..domain.findings import Finding
from ..domain.plan import Problem
from ..settings.mining import Measure
from .counts import Counts
from .influence import Influence
from .off_sale import OFF_SALE
from .record import TrackRecord
from .resampling import Resample

# The columns of the dependencies that only the measure "lost_buyers" fills.
LOST_SHARE_COLUMNS = ("lost_share", "lost_low", "lost_high")
# With fewer dependencies the placebo check cannot fail: a few may turn up by chance, and a few requirements leave
# little to shuffle.
_FEWEST_TO_JUDGE = 10


@dataclass(frozen=True)
class Placebo:
    """The outcome of the placebo check: the dependencies mined from some customers, and from their shuffle."""

    customers: int
    found: int
    shuffled: int

    @property
    def failed(self) -> bool:
        """Tell whether the shuffle, which holds no true dependency, shows over half as many as the sales."""
        return self.found >= _FEWEST_TO_JUDGE and self.shuffled > self.found / 2


@dataclass(frozen=True, eq=False)
class Model:
    """The probabilities, dependencies and influences of a catalog, with the counts that they were mined from."""

    catalog: Catalog
    counts: Counts
    resample: Resample | None
    dependencies: pl.DataFrame  # a row per explicit dependency, with requirements by position
    influence: Influence
    switchers: Floats  # per requirement: the further buyers that it has when its rivals are left out
    measure: Measure = "eells"
    placebo: Placebo | None = None
    mining_findings: tuple[
        Finding, ...
    ] = ()  # stored among the run's findings, so a model loaded from the results has none
    within: Literal["customers", "orders"] = "customers"  # what was compared to mine the dependencies
    buyers_on_sale: Floats | None = None  # how many would have bought each, had it always been on sale
    off_sale: pl.DataFrame = field(default_factory=OFF_SALE.to_frame)  # with the requirements by position
    track_record: TrackRecord = field(default_factory=TrackRecord.none)

    @property
    def demand(self) -> Floats:
        """Return how many customers count as buyers of each requirement, without switchers."""
        if self.buyers_on_sale is None:
            return self.counts.buyers.astype(np.float64)
        return self.buyers_on_sale

    @property
    def probability(self) -> Floats:
        """Return each requirement's stated probability, or else its share of customers, switchers included."""
        return self.catalog.probability(self.demand + self.switchers, self.counts.customers, self.counts.entitled)

    def problem(self) -> Problem:
        """Return the probabilities, influences and covariances as selection takes them."""
        observed = np.isnan(self.catalog.stated_probability)
        bought = self.catalog.probability(self.counts.buyers, self.counts.customers, self.counts.entitled)
        covariance = self.counts.covariance * np.outer(observed, observed)  # a stated probability implies none
        np.fill_diagonal(covariance, bought * (1 - bought))
        wanted = self.catalog.probability(self.demand, self.counts.customers, self.counts.entitled)
        return Problem(self.catalog, self.probability, self.influence.net, covariance, wanted)

    def dependency_levels(self) -> dict[str, float]:
        """Return the paper's four measures of how interdependent the requirements are.

        VDL, the value dependency level, is the share of ordered pairs with a dependency. PDL, the precedence dependency
        level, is the share with a `requires` or `conflicts` rule. NVDL and NPDL are the negative shares of those.
        """
        pairs = max(len(self.catalog) * (len(self.catalog) - 1), 1)
        dependencies = len(self.dependencies)
        negative = float((self.dependencies["strength"] < 0).sum())
        conflicts = self._count_ruled_pairs("conflicts")
        precedences = self._count_ruled_pairs("requires") + conflicts
        return {
            "vdl": dependencies / pairs,
            "nvdl": negative / max(dependencies, 1),
            "pdl": precedences / pairs,
            "npdl": conflicts / max(precedences, 1),
        }

    def findings(self) -> list[Finding]:
        """Return what mining has to remark on this model."""
        return list(self.mining_findings)

    def _count_ruled_pairs(self, kind: str) -> int:
        """Count the distinct ordered pairs that the rules of one kind name."""
        rules = [rule for rule in self.catalog.rules if rule.kind == kind]
        return len({(rule.requirement, other) for rule in rules for other in rule.others})


def chainable_dependencies(dependencies: pl.DataFrame, measure: Measure) -> pl.DataFrame:
    """Return the dependencies that may form chains.

    The measure "lost_buyers" finds an indirect dependency directly, so a chain of its mined ones would count it twice.
    """
    if measure == "lost_buyers":
        return dependencies.filter(pl.col("source") != "mined")
    return dependencies


def pair_matrix(pairs: pl.DataFrame, column: str, size: int) -> Floats:
    """Return a column of a table of (requirement, depends_on) positions as a matrix, with 0 where there is no row."""
    matrix = np.zeros((size, size))
    matrix[pairs["requirement"].to_numpy(), pairs["depends_on"].to_numpy()] = pairs[column].to_numpy()
    return matrix
