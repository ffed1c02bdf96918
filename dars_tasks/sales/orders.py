"""From the accepted sales to orders: what was bought together, and when."""

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from ..domain.catalog import Ints
from ..domain.findings import Finding
from ..domain.orders import NO_DAY, Orders
from ..formats.spelling import ROUNDED_ID, without_float_ending
from ..settings.sales import SalesSettings
from .customers import Customers
from .row_validation import ValidatedSales

# If more of the orders lack a date, the rest may give a false picture of when things sold.
_MOST_UNDATED = 0.2


def build_orders(
    validated: ValidatedSales, customers: Customers, settings: SalesSettings
) -> tuple[Orders | None, list[Finding]]:
    """Group the accepted records into orders, or return None if they have neither order numbers nor dates.

    Subscriptions are no orders either: where the latest line or an end date decides, a line says what someone has.
    """
    if settings.ownership == "latest" or validated.ends is not None:
        return None, []
    sales = validated.sales
    records = np.flatnonzero(validated.accepted)
    day = validated.days["value"].cast(pl.Int64).fill_null(NO_DAY).to_numpy()[sales.codes("date")[records]]
    number = _order_numbers(validated)[records]
    if not (number.any() or (day != NO_DAY).any()):
        return None, []

    # Each customer has orders of their own, so a number that starts anew in each shop or year joins nobody.
    customer = customers.of_record[records].astype(np.int64)
    first_day = day[day != NO_DAY].min(initial=-NO_DAY)
    days_in = np.maximum(day - first_day + 1, 0)
    within_customer = np.where(number > 0, days_in.max() + number, days_in)
    _, first, order = np.unique(
        customer * (within_customer.max() + 1) + within_customer, return_index=True, return_inverse=True
    )
    order_day = np.full(len(first), -NO_DAY)
    np.minimum.at(order_day, order[day != NO_DAY], day[day != NO_DAY])
    order_day[order_day == -NO_DAY] = NO_DAY

    findings = []
    undated = np.count_nonzero(order_day == NO_DAY)
    if 0 < undated < len(first):
        effect = "They do not count towards demand or the track record."
        if undated > _MOST_UNDATED * len(first):
            effect = "That is too many, so no date is used."
            order_day[:] = NO_DAY
            if not number.any():
                first = first[:0]
        message = f"Orders without a date: {undated:,}. {effect} Give every line its date, or list it in fill_down."
        findings.append(Finding("warning", "undated_orders", message, count=int(undated)))
    if not len(first):
        return None, findings

    item = validated.items[sales.codes("requirement")[records]]
    quantity = validated.quantity_values[sales.codes("quantity")[records]]
    listed = item >= 0
    of_items = csr_array((quantity[listed], (order[listed], item[listed])), (len(first), validated.grants.shape[0]))
    quantities = of_items @ validated.grants.astype(np.float64)
    quantities.sort_indices()
    return Orders(quantities, customer[first], order_day, settings.min_quantity or 0.0), findings


def _order_numbers(validated: ValidatedSales) -> Ints:
    """Number each record's order from 1, in the order of the texts. It is 0 if blank, or rounded by a spreadsheet."""
    sales = validated.sales
    text = without_float_ending(pl.col("text").str.strip_chars())
    usable = pl.when((text != "") & ~text.str.contains(ROUNDED_ID)).then(text)
    numbers = sales.texts_or_blank("order").to_frame("text").select(usable.rank("dense").fill_null(0)).to_series()
    of_records: Ints = numbers.to_numpy().astype(np.int64)[sales.codes_or_blank("order")]
    return of_records
