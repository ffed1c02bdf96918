"""The co-purchase counts: how many customers have each pair of requirements."""

from dataclasses import dataclass

import numpy as np

from ..domain.catalog import Bools, Floats, Ints
from ..domain.purchases import Purchases

# The size of a dense chunk of customers. It bounds the memory, and keeps a chunk's counts below 2**24, where float32
# is exact.
CHUNK_CELLS = 4_000_000
# The cost of one step of a sparse matrix product, in steps of a dense one.
_SPARSE_STEP_COST = 300
# A sparse product jumps among its rows, which is several times quicker if they fit the processor's cache.
_SPARSE_CHUNK_ROWS = 16_384


@dataclass(frozen=True, eq=False)
class Counts:
    """The number of customers, and how many of them have each pair of requirements."""

    customers: int
    joint: Ints  # entry (i, j): customers who have both; the diagonal holds the buyers

    @property
    def buyers(self) -> Ints:
        """Return how many customers have each requirement."""
        return self.joint.diagonal()

    @property
    def varying(self) -> Bools:
        """Mark the requirements that some customers have and some lack. Only they are evidence of anything."""
        return (self.buyers > 0) & (self.buyers < self.customers)

    @property
    def means(self) -> Floats:
        """Return the share of customers who have each requirement, or 0 if there are no customers."""
        return self.buyers / max(self.customers, 1)

    @property
    def covariance(self) -> Floats:
        """Return the population covariance of having one requirement and having another, for each pair."""
        return self.joint / max(self.customers, 1) - np.outer(self.means, self.means)

    def among(self, requirements: Ints) -> "Counts":
        """Return the counts of these requirements alone, for the same customers."""
        return Counts(self.customers, self.joint[np.ix_(requirements, requirements)])


def count_pairs(purchases: Purchases) -> Counts:
    """Count the customers who have each pair, by a sparse or a dense matrix product, whichever is cheaper."""
    matrix = purchases.matrix
    customers, size = matrix.shape
    sparse_steps = np.square(np.diff(matrix.indptr), dtype=np.float64).sum()
    dense_steps = customers * size * size
    joint = np.zeros((size, size), dtype=np.int64)
    if sparse_steps * _SPARSE_STEP_COST < dense_steps:
        for start in range(0, customers, _SPARSE_CHUNK_ROWS):
            chunk = matrix[start : start + _SPARSE_CHUNK_ROWS].astype(np.int32, copy=False)
            joint += (chunk.T @ chunk).toarray()
    else:
        rows = max(1, CHUNK_CELLS // max(size, 1))
        for start in range(0, customers, rows):
            chunk = matrix[start : start + rows].astype(bool, copy=False)
            joint += joint_counts(chunk.toarray())
    return Counts(customers, joint)


def joint_counts(chunk: Bools) -> Ints:
    """Count the rows that have each pair of columns. The product is taken in float32, which BLAS makes quick."""
    ones = chunk.astype(np.float32)
    return (ones.T @ ones).astype(np.int64)
