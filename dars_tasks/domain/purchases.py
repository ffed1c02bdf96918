"""Who has which requirement."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from .catalog import Bools, Floats, Ints
from .orders import NO_DAY, Orders

_ROUNDING = 1e-9  # a net quantity below this is nothing


@dataclass(frozen=True, eq=False)
class Accounts:
    """What each customer subscribes to, and so could use. The accounts are the rows of `Purchases.matrix`."""

    tiers: tuple[str, ...]  # today's tiers, named as in `Catalog.today`
    holds: Bools  # a row per tier and a column per requirement
    tier: Ints  # each account's position in `tiers`
    add_ons: csr_array  # boolean, a row per account: the requirements that it has bought beyond its tier
    pays: Floats  # each account's recurring amount per period, with its add-ons; NaN where none is given

    @property
    def entitled(self) -> Ints:
        """How many accounts could use each requirement."""
        through_tier = np.bincount(self.tier, minlength=len(self.tiers)) @ self.holds
        return np.asarray(through_tier + np.bincount(self.add_ons.indices, minlength=self.holds.shape[1]))

    @cached_property
    def groups(self) -> tuple[Ints, Bools]:
        """The group of each account, and what each group could use. A group has one tier and the same add-ons."""
        _, first, group = np.unique(split_groups(self.tier, self.add_ons), return_index=True, return_inverse=True)
        return group, self.holds[self.tier[first]] | self.add_ons[first].toarray()

    def take(self, accounts: Ints) -> "Accounts":
        """Return the accounts at these positions."""
        return replace(self, tier=self.tier[accounts], add_ons=self.add_ons[accounts], pays=self.pays[accounts])


@dataclass(frozen=True, eq=False)
class Packages:
    """What the customers really chose, where some items grant several requirements.

    A package stands for all the items that grant the same requirements, be that several or one.
    """

    owned: csr_array  # boolean, a row per customer and a column per package
    grants: csr_array  # boolean, a row per package and a column per requirement

    @property
    def holds_several(self) -> Bools:
        """Which packages grant several requirements."""
        return np.asarray(np.diff(self.grants.indptr) > 1)

    @property
    def overlap(self) -> bool:
        """Whether some requirement comes in more than one package."""
        return len(np.unique(self.grants.indices)) < len(self.grants.indices)

    @property
    def are_tiers(self) -> bool:
        """Whether the packages work like tiers: they overlap, and most customers have one that grants several."""
        subscribers = np.count_nonzero(np.diff(self.owned[:, self.holds_several].indptr))
        return self.overlap and bool(subscribers > self.owned.shape[0] / 2)


@dataclass(frozen=True, eq=False)
class Purchases:
    """A boolean matrix with a row per customer and a column per requirement, and no stored False.

    The order of the rows depends on the customers' ids alone, not on the order of files or lines, so that a seeded
    draw of customers is repeatable. A customer with no listed requirement is an empty row.

    With `accounts`, the rows are the accounts, and a row holds what the account uses of that which it could use.
    """

    matrix: csr_array
    segment: Ints | None = None  # each customer's position in `segments`, or -1; None without a segment column
    segments: tuple[str, ...] = ()
    together: tuple[tuple[int, ...], ...] = ()  # disjoint groups of requirements that the items only sell as one
    accounts: Accounts | None = None  # None without a table of accounts
    packages: Packages | None = None  # None unless an item that was sold grants several requirements
    orders: Orders | None = None  # None unless a setting needs them and the sales have them
    # Mining sets these two, to say which rows may be compared and which are not independent.
    season: Ints | None = None  # the number of each row's season
    placed_by: Ints | None = None  # if the rows are orders: the customer of each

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

    @property
    def entitled(self) -> Ints | None:
        """How many accounts could use each requirement, or None if every customer could have any."""
        if self.accounts is None:
            return None
        return self.accounts.entitled

    def take(self, customers: Ints) -> "Purchases":
        """Return the purchases of the customers at these positions. A customer may be taken more than once."""
        accounts = None
        if self.accounts is not None:
            accounts = self.accounts.take(customers)
        packages = None
        if self.packages is not None:
            packages = replace(self.packages, owned=self.packages.owned[customers])
        orders = None
        if self.orders is not None:
            theirs = self.orders.by_customer(self.customers)[customers].tocoo()
            orders = replace(self.orders.take(theirs.col.astype(np.int64)), customer=theirs.row.astype(np.int64))
        return replace(
            self,
            matrix=self.matrix[customers],
            segment=_entries(self.segment, customers),
            accounts=accounts,
            packages=packages,
            orders=orders,
            season=_entries(self.season, customers),
            placed_by=_entries(self.placed_by, customers),
        )

    @cached_property
    def baskets(self) -> csr_array:
        """Whether each of `orders` holds each requirement. What its customer gave back altogether does not count."""
        assert self.orders is not None
        baskets = self.orders.quantities > 0
        if baskets.nnz and (baskets.nnz < self.orders.quantities.nnz or self.orders.min_quantity):
            customer = np.repeat(self.orders.customer, np.diff(baskets.indptr))
            baskets.data = self.matrix[customer, baskets.indices]
            baskets.eliminate_zeros()
        return baskets

    def between(self, first_day: int = NO_DAY + 1, last_day: int = -NO_DAY) -> "Purchases":
        """Return the purchases that the dated orders of these days alone would give."""
        assert self.orders is not None
        orders = self.orders.take(np.flatnonzero((self.orders.day >= first_day) & (self.orders.day <= last_day)))
        customers, renumbered = np.unique(orders.customer, return_inverse=True)
        orders = replace(orders, customer=renumbered)
        net = orders.by_customer(len(customers)) @ orders.quantities
        matrix = net > max(orders.min_quantity - _ROUNDING, _ROUNDING)
        matrix.sort_indices()
        theirs = replace(self, orders=None).take(customers)
        packages = theirs.packages
        if packages is not None:  # a customer had a package by then only if they had all that it grants
            held = matrix.astype(np.int32) @ packages.grants.T
            held.data = held.data == np.diff(packages.grants.indptr)[held.indices]
            packages = replace(packages, owned=csr_array(packages.owned.multiply(held)) > 0)
        return replace(theirs, matrix=matrix, packages=packages, orders=orders)


def _entries(values: Ints | None, rows: Ints) -> Ints | None:
    if values is None:
        return None
    return values[rows]


def split_groups(groups: Ints, owned: csr_array) -> Ints:
    """Split numbered groups of customers, so that all in a group have the same row of `owned`."""
    by_column = owned.tocsc()
    for column in np.unique(owned.indices):
        groups = 2 * groups
        groups[by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]]] += 1
        groups = np.unique(groups, return_inverse=True)[1]
    return groups
