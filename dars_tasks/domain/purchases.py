"""Who has which requirement."""

from dataclasses import dataclass, replace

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
    segment: Ints | None = None  # each customer's position in `segments`, or -1; None without a segment column
    segments: tuple[str, ...] = ()
    together: tuple[tuple[int, ...], ...] = ()  # disjoint groups of requirements that the items only sell as one

    @classmethod
    def none(cls, requirements: int) -> "Purchases":
        """Make the purchases of a project without sales, which have no customer."""
        return cls(csr_array((0, requirements), dtype=bool))

    @property
    def customers(self) -> int:
        """The number of customers."""
        return int(self.matrix.shape[0])

    @property
    def buyers(self) -> Ints:
        """The number of buyers of each requirement."""
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[1]).astype(np.int64)

    def take(self, customers: Ints) -> "Purchases":
        """Return the purchases of the customers at these positions. A customer may be taken more than once."""
        segment = None
        if self.segment is not None:
            segment = self.segment[customers]
        return replace(self, matrix=self.matrix[customers], segment=segment)
