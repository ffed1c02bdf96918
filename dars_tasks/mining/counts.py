"""How many customers have each pair of requirements. Everything that is mined follows from these counts."""

from dataclasses import dataclass

import numpy as np

from ..domain.catalog import Bools, Floats, Ints
from ..domain.purchases import Purchases

CHUNK_CELLS = 4_000_000  # also keeps a chunk's counts below 2**24, where float32 is exact
_SPARSE_STEP_COST = 300  # of one step of a sparse product, in steps of a dense one
_SPARSE_CHUNK_ROWS = 16_384  # the product jumps among its rows, which is several times quicker within the cache


@dataclass(frozen=True, eq=False)
class Counts:
    customers: int
    joint: Ints  # entry (i, j): customers who have both; the diagonal holds the buyers

    @property
    def buyers(self) -> Ints:
        return self.joint.diagonal()

    @property
    def varying(self) -> Bools:
        """The requirements that some have and some do not. Only they are evidence of anything."""
        return (self.buyers > 0) & (self.buyers < self.customers)

    @property
    def means(self) -> Floats:
        return self.buyers / max(self.customers, 1)

    @property
    def covariance(self) -> Floats:
        return self.joint / max(self.customers, 1) - np.outer(self.means, self.means)


def count_pairs(purchases: Purchases) -> Counts:
    matrix = purchases.matrix
    customers, size = matrix.shape
    sparse_steps = np.square(np.diff(matrix.indptr), dtype=np.float64).sum()
    is_sparse = sparse_steps * _SPARSE_STEP_COST < customers * size * size
    joint = np.zeros((size, size), dtype=np.int64)
    rows = _SPARSE_CHUNK_ROWS if is_sparse else max(1, CHUNK_CELLS // max(size, 1))
    for start in range(0, customers, rows):
        chunk = matrix[start : start + rows].astype(np.int32 if is_sparse else bool, copy=False)
        joint += (chunk.T @ chunk).toarray() if is_sparse else joint_counts(chunk.toarray())
    return Counts(customers, joint)


def joint_counts(chunk: Bools) -> Ints:
    ones = chunk.astype(np.float32)
    return (ones.T @ ones).astype(np.int64)
