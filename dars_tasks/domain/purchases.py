"""Who has which requirement."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .catalog import Ints


@dataclass(frozen=True, eq=False)
class Purchases:
    """A boolean matrix with a row per customer and a column per requirement, and no stored False.

    The order of the rows depends on the customers' ids alone, not on the order of files or lines, so that a seeded
    draw of customers is repeatable. A customer with no listed requirement is an empty row.
    """

    matrix: csr_array

    @property
    def customers(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def buyers(self) -> Ints:
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[1]).astype(np.int64)

    def take(self, customers: Ints) -> "Purchases":
        """These customers' rows; one may be taken more than once."""
        return Purchases(self.matrix[customers])
