"""The settings for dated sales and repeated orders that a new project gets, as far as its export supports them."""

import numpy as np

from ...domain.orders import NO_DAY, Orders

# Fewer days with sales, or a shorter time, show no gaps and no change of demand.
_FEWEST_DAYS = 8
_SHORTEST_SPAN_DAYS = 28
# Orders are mined only if at least this share of them are a customer's further ones, and this share hold a pair.
_LEAST_FURTHER_ORDERS = 1 / 3
_LEAST_WITH_PAIR = 0.2
# What is bought once for good, as a licence is, may need something from an earlier order. So this share of the sales
# must be of something that the customer had before.
_LEAST_REORDERED = 0.05
# If further orders bring less than this share of what first ones do, they are a subscription's invoices.
_LEAST_NEW = 0.05

_TRACK_RECORD = "track_record = true  # holds the mined losses against past outages and withdrawals\n"
_WITHIN_ORDERS = """\
within = "orders"  # customers order repeatedly, so a pair counts only if it is in one order
own_part = true  # requirements that are alike share the credit for a dependency
"""
_DEMAND = """
[demand]
on_sale = true  # counts demand only while a requirement was on sale; `dars check` shows when that was
half_life_days = 49  # an order counts half as much as one that is seven weeks newer
# path = "on-sale.csv"  # to state the periods on sale: a table of requirement, from and until
"""


def dated_settings(orders: Orders | None) -> str:
    """Return the text that follows the first keys of [dependencies], given the orders of the export's sample."""
    if orders is None:
        return ""
    text = ""
    if _are_repeated(orders):
        text += _WITHIN_ORDERS
    days = np.unique(orders.day[orders.day != NO_DAY])
    if len(days) >= _FEWEST_DAYS and days[-1] - days[0] >= _SHORTEST_SPAN_DAYS:
        text += _TRACK_RECORD + _DEMAND
    return text


def _are_repeated(orders: Orders) -> bool:
    """Tell whether customers come back, and fill another basket each time."""
    orders = orders.take(np.flatnonzero((orders.quantities > 0).sum(axis=1)))
    if not len(orders):
        return False
    baskets = orders.quantities > 0
    sizes = np.diff(baskets.indptr)
    _, first_orders = np.unique(orders.customer, return_index=True)
    owned = (orders.by_customer(orders.customer.max() + 1) @ baskets).nnz
    in_first_orders = sizes[first_orders].sum()
    return bool(
        1 - len(first_orders) / len(orders) >= _LEAST_FURTHER_ORDERS
        and np.mean(sizes > 1) >= _LEAST_WITH_PAIR
        and 1 - owned / baskets.nnz >= _LEAST_REORDERED
        and owned - in_first_orders >= _LEAST_NEW * in_first_orders
    )
