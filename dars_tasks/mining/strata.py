"""Like customers: those of one segment who bought the same number of things."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Floats, Ints
from ..domain.purchases import Purchases
from .counts import CHUNK_CELLS

SMALLEST_SEGMENT = 20  # customers; fewer would stand nearly alone in their strata, and so count for nothing


@dataclass(frozen=True, eq=False)
class Strata:
    customers: Ints
    buyers: csr_array  # a row per stratum; sparse, since many segments make many strata

    def shares(self) -> Iterator[tuple[Floats, Floats]]:
        """Some strata at a time: their customers as a column, and the share of them who have each requirement."""
        rows = max(1, CHUNK_CELLS // 8 // max(self.buyers.shape[1], 1))
        for start in range(0, len(self.customers), rows):
            customers = self.customers[start : start + rows, None].astype(np.float64)
            yield customers, self.buyers[start : start + rows].toarray() / customers


def stratify(purchases: Purchases, counted: Ints) -> Strata:
    """Over the `counted` requirements. Who has fewer than two of them has no pair, and is left out."""
    matrix = purchases.matrix
    if len(counted) < matrix.shape[1]:
        matrix = matrix[:, counted]
    sizes = np.diff(matrix.indptr)
    members = np.flatnonzero(sizes >= 2)
    keys = (pooled_segments(purchases) * (len(counted) + 1) + sizes)[members]
    _, stratum, customers = np.unique(keys, return_inverse=True, return_counts=True)
    # The product would copy all indices to 64 bits if these were that wide.
    places = (stratum.astype(matrix.indices.dtype), members.astype(matrix.indices.dtype))
    membership = csr_array((np.ones(len(members), dtype=np.int32), places), shape=(len(customers), len(sizes)))
    return Strata(customers, membership @ matrix)


def pooled_segments(purchases: Purchases) -> Ints:
    """Each customer's segment, from 1. Those with none, and those of tiny segments, share the 0."""
    if purchases.segment is None:
        return np.zeros(purchases.customers, dtype=np.int64)
    segment = purchases.segment.astype(np.int64) + 1
    return np.where(np.bincount(segment)[segment] < SMALLEST_SEGMENT, 0, segment)


def representatives(purchases: Purchases) -> Ints:
    """For each requirement, the first of those that it is only ever sold with, or else itself."""
    first = np.arange(purchases.matrix.shape[1])
    for group in purchases.together:
        first[list(group)] = min(group)
    return first
