"""What was bought together, and when."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from scipy.sparse import csr_array

from .catalog import Ints

_EPOCH = date(1970, 1, 1)
NO_DAY = -(10**6)  # in place of the day of an order without a date; it comes before every real day


def day_number(day: date) -> int:
    """Return the number of a day: how many days it lies after 1 January 1970."""
    return (day - _EPOCH).days


def day_of_number(number: int) -> date:
    """Return the day that has this number."""
    return _EPOCH + timedelta(int(number))


@dataclass(frozen=True, eq=False)
class Orders:
    """The sales by order. Without order numbers, an order is all that one customer bought on one day."""

    quantities: csr_array  # a row per order and a column per requirement; a refund is negative
    customer: Ints  # each order's row of `Purchases.matrix`
    day: Ints  # each order's day number, or NO_DAY
    min_quantity: float = 0.0  # the setting of that name

    def __len__(self) -> int:
        return len(self.day)

    @property
    def are_dated(self) -> bool:
        """Whether the orders have dates. A few may lack one even so."""
        return bool((self.day != NO_DAY).any())

    def take(self, orders: Ints) -> "Orders":
        """Return the orders at these positions."""
        return replace(self, quantities=self.quantities[orders], customer=self.customer[orders], day=self.day[orders])

    def by_customer(self, customers: int) -> csr_array:
        """Return a matrix with a row for each of so many customers, and a 1 in the column of each of their orders."""
        return csr_array((np.ones(len(self)), (self.customer, np.arange(len(self)))), shape=(customers, len(self)))

    def day_after_share(self, share: float) -> int:
        """Return the day by whose end this share of the dated orders had been placed."""
        return int(np.quantile(self.day[self.day != NO_DAY], share, method="inverted_cdf"))
