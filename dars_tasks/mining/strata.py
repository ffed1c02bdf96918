"""Like customers: those of one segment who bought the same number of things."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from ..domain.catalog import Floats, Ints
from ..domain.purchases import Purchases
from .counts import CHUNK_CELLS

SMALLEST_SEGMENT = 20  # customers; fewer would stand nearly alone in their strata, and so count for nothing
_CHUNK_ROWS = 65_536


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
    segments, parts = pooled_segments(purchases), []
    for start in range(0, max(purchases.customers, 1), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        chunk = purchases.matrix[rows]
        if len(counted) < chunk.shape[1]:
            chunk = chunk[:, counted]
        sizes = np.diff(chunk.indptr)
        keys = np.where(sizes >= 2, segments[rows] * (len(counted) + 1) + sizes, -1)
        parts.append(_summed(keys, np.ones(len(keys), dtype=np.int64), chunk))
    keys_of, customers_of, buyers_of = zip(*parts, strict=True)
    keys, customers, buyers = _summed(
        np.concatenate(keys_of), np.concatenate(customers_of), csr_array(vstack(buyers_of))
    )
    return Strata(customers[keys >= 0], buyers[keys >= 0])


def _summed(keys: Ints, customers: Ints, buyers: csr_array) -> tuple[Ints, Ints, csr_array]:
    """The distinct keys, and the sums of the rows of each."""
    distinct, group = np.unique(keys, return_inverse=True)
    ones = np.ones(len(keys), dtype=np.int32)
    membership = csr_array((ones, (group, np.arange(len(keys)))), shape=(len(distinct), len(keys)))
    return distinct, membership @ customers, membership @ buyers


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
