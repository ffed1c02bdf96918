"""The co-purchase counts: how many customers have each pair of requirements."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats, Ints
from ..domain.purchases import Purchases

# The size of a dense chunk of customers. It bounds the memory, and keeps a chunk's counts below 2**24, where float32
# is exact.
CHUNK_CELLS = 4_000_000
# The cost of one step of a sparse matrix product, in steps of a dense one.
_SPARSE_STEP_COST = 300
# A sparse product jumps among its rows, which is several times quicker if they fit the processor's cache.
_SPARSE_CHUNK_ROWS = 16_384


class Margins(NamedTuple):
    """The margins of some pairs' 2x2 tables, which count only the customers who could have both."""

    customers: Ints
    own_buyers: Ints
    other_buyers: Ints


@dataclass(frozen=True, eq=False)
class GroupCounts:
    """The counts of each group of accounts that could use the same. Each array has a row per group."""

    accounts: Floats  # a single column
    could_use: Floats  # 1 or 0 for each requirement
    users: Floats  # of each requirement


@dataclass(frozen=True, eq=False)
class Counts:
    """The number of customers, and how many of them have each pair of requirements."""

    customers: int
    joint: Ints  # entry (i, j): customers who have both; the diagonal holds the buyers
    entitled: Ints | None = None  # how many could use each requirement; None without a table of accounts
    groups: GroupCounts | None = None  # needed only to mine, and not stored

    @property
    def buyers(self) -> Ints:
        """Return how many customers have each requirement."""
        return self.joint.diagonal()

    @property
    def varying(self) -> Bools:
        """Mark the requirements that some customers have and some lack. Only they are evidence of anything."""
        if self.entitled is not None:
            return (self.buyers > 0) & (self.buyers < self.entitled)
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
        joint = self.joint[np.ix_(requirements, requirements)]
        groups = self.groups
        if self.entitled is None or groups is None:
            return Counts(self.customers, joint)
        groups = replace(groups, could_use=groups.could_use[:, requirements], users=groups.users[:, requirements])
        return Counts(self.customers, joint, self.entitled[requirements], groups)

    def margins(self, own: Ints, other: Ints) -> Margins:
        """Return the margins of these pairs' tables."""
        groups = self.groups
        if groups is None:
            return Margins(np.full(len(own), self.customers), self.buyers[own], self.buyers[other])
        could_use_both = ((groups.accounts * groups.could_use).T @ groups.could_use).astype(np.int64)
        users_who_could = (groups.users.T @ groups.could_use).astype(np.int64)
        return Margins(could_use_both[own, other], users_who_could[own, other], users_who_could[other, own])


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
    return Counts(customers, joint, purchases.entitled, _count_groups(purchases))


def _count_groups(purchases: Purchases) -> GroupCounts | None:
    if purchases.accounts is None:
        return None
    group, could_use = purchases.accounts.groups
    members = csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=(len(could_use), len(group)))
    return GroupCounts(members.sum(axis=1)[:, None], could_use.astype(float), (members @ purchases.matrix).toarray())


def joint_counts(chunk: Bools) -> Ints:
    """Count the rows that have each pair of columns. The product is taken in float32, which BLAS makes quick."""
    ones = chunk.astype(np.float32)
    return (ones.T @ ones).astype(np.int64)
