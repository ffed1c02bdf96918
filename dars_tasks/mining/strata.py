"""Strata: the customers of one segment who have the same number of requirements.

Comparing customers only within a stratum stops big customers, who buy everything, from looking like dependencies.
Accounts must also have the same tier and add-ons. A requirement that a stratum cannot use is then constant in it, so
packaging adds nothing to any pair's statistic.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from ..domain.catalog import Floats, Ints
from ..domain.purchases import Purchases
from .counts import CHUNK_CELLS

# The customers of a smaller segment would stand nearly alone in their strata, and so count for nothing.
SMALLEST_SEGMENT = 20
# The segment that is shared by the customers who have none, and those of segments that are too small.
POOLED_SEGMENT = 0
# Customers are stratified so many at a time, so that the purchases are never copied whole.
_CHUNK_ROWS = 65_536
# The statistics hold several arrays of a chunk's size at once, so a chunk of strata is smaller by this factor.
_ARRAYS_PER_CHUNK = 8
# The key of the customers who have no pair.
_NO_STRATUM = -1


@dataclass(frozen=True, eq=False)
class Strata:
    """How many customers each stratum has, and how many of them have each requirement."""

    customers: Ints  # per stratum
    buyers: csr_array  # a row per stratum; sparse, since many segments make many strata

    def shares(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield the strata in chunks: their customers as a column, and the share of them who have each requirement."""
        rows = max(1, CHUNK_CELLS // _ARRAYS_PER_CHUNK // max(self.buyers.shape[1], 1))
        for start in range(0, len(self.customers), rows):
            customers = self.customers[start : start + rows, None].astype(np.float64)
            yield customers, self.buyers[start : start + rows].toarray() / customers


def stratify(purchases: Purchases, choices: Ints) -> Strata:
    """Group the customers by their segment and by how many of the requirements in `choices` they have.

    A customer with fewer than two of them has no pair, and is left out.
    """
    segments = comparable_groups(purchases)
    parts = []
    for start in range(0, max(purchases.customers, 1), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        chunk = purchases.matrix[rows]
        if len(choices) < chunk.shape[1]:
            chunk = chunk[:, choices]
        sizes = np.diff(chunk.indptr)
        keys = np.where(sizes >= 2, segments[rows] * (len(choices) + 1) + sizes, _NO_STRATUM)
        parts.append(_sum_by_key(keys, np.ones(len(keys), dtype=np.int64), chunk))
    keys_of, customers_of, buyers_of = zip(*parts, strict=True)
    keys, customers, buyers = _sum_by_key(
        np.concatenate(keys_of), np.concatenate(customers_of), csr_array(vstack(buyers_of))
    )
    return Strata(customers[keys != _NO_STRATUM], buyers[keys != _NO_STRATUM])


def _sum_by_key(keys: Ints, customers: Ints, buyers: csr_array) -> tuple[Ints, Ints, csr_array]:
    """Return the distinct keys, and for each the sum of its rows of `customers` and of `buyers`."""
    distinct, group = np.unique(keys, return_inverse=True)
    ones = np.ones(len(keys), dtype=np.int32)
    membership = csr_array((ones, (group, np.arange(len(keys)))), shape=(len(distinct), len(keys)))
    return distinct, membership @ customers, membership @ buyers


def comparable_groups(purchases: Purchases) -> Ints:
    """Number the groups of customers who may be compared: those of one segment, one season and one tier."""
    segments = pooled_segments(purchases)
    if purchases.season is not None:
        segments = segments * (purchases.season.max(initial=0) + 1) + purchases.season
    if purchases.accounts is None:
        return segments
    group, could_use = purchases.accounts.groups
    return np.unique(segments * len(could_use) + group, return_inverse=True)[1]


def pooled_segments(purchases: Purchases) -> Ints:
    """Return each customer's segment, numbered from 1, or `POOLED_SEGMENT` if it is none or too small."""
    if purchases.segment is None:
        return np.full(purchases.customers, POOLED_SEGMENT, dtype=np.int64)
    segment = purchases.segment.astype(np.int64) + 1
    return np.where(np.bincount(segment)[segment] < SMALLEST_SEGMENT, POOLED_SEGMENT, segment)


def representatives(purchases: Purchases) -> Ints:
    """Return, for each requirement, the first of the group that it is only ever sold with, or else itself."""
    representative = np.arange(purchases.matrix.shape[1])
    for group in purchases.together:
        representative[list(group)] = min(group)
    return representative
