"""The sales day by day."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Floats, Ints
from ..domain.orders import NO_DAY
from ..domain.purchases import Purchases


@dataclass(frozen=True, eq=False)
class Timeline:
    """How many orders each day had, and how many of them held each requirement. A day without any has no row."""

    days: Ints  # their numbers, rising
    orders: Floats  # per day
    sales: Floats  # a row per day and a column per requirement

    @classmethod
    def of(cls, purchases: Purchases) -> "Timeline | None":
        """Count the dated orders, or return None if there are none."""
        orders = purchases.orders
        if orders is None or not orders.are_dated:
            return None
        dated = np.flatnonzero(orders.day != NO_DAY)
        days, row = np.unique(orders.day[dated], return_inverse=True)
        on_day = csr_array((np.ones(len(dated)), (row, dated)), shape=(len(days), len(orders)))
        return cls(days, on_day.sum(axis=1), (on_day @ purchases.baskets).toarray())

    def rows(self, first_day: int, last_day: int) -> slice:
        """Return the rows of the days from the first to the last."""
        return slice(int(np.searchsorted(self.days, first_day)), int(np.searchsorted(self.days, last_day, "right")))
