"""Who has which requirement."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from .catalog import Bools, Floats, Ints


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

    def take(self, accounts: Ints) -> "Accounts":
        """Return the accounts at these positions."""
        return replace(self, tier=self.tier[accounts], add_ons=self.add_ons[accounts], pays=self.pays[accounts])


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
        accounts = None
        if self.accounts is not None:
            accounts = self.accounts.take(customers)
        return replace(self, matrix=self.matrix[customers], segment=segment, accounts=accounts)
