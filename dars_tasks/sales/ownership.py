"""From the accepted sales to who has which requirement."""

from datetime import date
from functools import reduce
from operator import add

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Catalog, Floats
from ..domain.findings import Finding
from ..domain.purchases import Purchases
from ..settings.sales import ExportSettings, SalesSettings
from .credits import credit_warnings, last_charges, still_running
from .customers import Customers, assign_segments
from .packages import find_packages, sold_together, sold_together_warnings
from .row_validation import ValidatedSales
from .slices import slices

_ROUNDING = 1e-12  # of the quantities' gross sum: 0.1 + 0.2 - 0.3 is nothing


def build_purchases(
    validated: ValidatedSales, customers: Customers, catalog: Catalog, settings: SalesSettings, as_of: date | None
) -> tuple[Purchases, list[Finding]]:
    """Work out who has which requirement. Ownership is decided per item, and only then do the items grant theirs."""
    matrix = owned_items(validated, customers, settings, as_of)
    enough = None
    if settings.min_quantity:
        enough = _used_enough(validated, customers, settings, as_of)
        matrix = csr_array(matrix.multiply(enough @ validated.grants.T))  # less the items of which nothing counts
    together: tuple[tuple[int, ...], ...] = ()
    packages = None
    if catalog.items:
        packages = find_packages(matrix, validated.grants)
        is_owned = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
        together = sold_together(validated.grants[is_owned])
        matrix = matrix @ validated.grants
        matrix.sort_indices()
    if enough is not None:
        matrix = enough
    segments = assign_segments(validated, customers)
    findings = customers.findings + segments.findings + sold_together_warnings(together, catalog)
    findings += _partial_credit_warnings(validated, customers, settings)
    return Purchases(matrix, segments.of_customer, segments.names, together, packages=packages), findings


def owned_items(
    validated: ValidatedSales, customers: Customers, settings: ExportSettings, as_of: date | None
) -> csr_array:
    """Return whether each customer has each item, after refunds are netted and subscriptions have ended."""
    quantities = validated.quantity_values
    counts = _counting_records(validated, customers, settings, as_of)
    if not (quantities < 0).any():
        return _sum_by_item(validated, customers, counts, np.ones(len(quantities), dtype=bool))
    return _sum_by_item(validated, customers, counts, quantities - _ROUNDING * np.abs(quantities)) > 0


def _sum_by_item(validated: ValidatedSales, customers: Customers, among: Bools, amounts: Floats | Bools) -> csr_array:
    """Sum these records for each customer and item. `amounts` has an entry for each text of `quantity`."""
    item_of_text = validated.items.astype(np.int32)
    requirement = validated.sales.codes("requirement")
    quantity = validated.sales.codes("quantity")
    shape = (customers.count, validated.grants.shape[0])

    def sum_of(part: slice) -> csr_array:
        counts = among[part]
        coordinates = (customers.of_record[part][counts], item_of_text[requirement[part][counts]])
        # The matrix sums the entries that have the same coordinates.
        return csr_array((amounts[quantity[part][counts]], coordinates), shape=shape)

    return reduce(add, map(sum_of, slices(len(among))))


def is_running(validated: ValidatedSales, as_of: date | None) -> Bools:
    """Tell for each record whether its `until`, if it has one, is still ahead."""
    if validated.ends is None:
        return np.ones(len(validated.reasons), dtype=bool)
    running: Bools = (validated.ends["value"] > as_of).fill_null(True).to_numpy()[validated.sales.codes("until")]
    return running


def _counting_records(
    validated: ValidatedSales, customers: Customers, settings: ExportSettings, as_of: date | None
) -> Bools:
    """Tell for each record whether its quantity counts towards what its customer has."""
    sales = validated.sales
    quantities = validated.quantity_values
    counts = validated.accepted
    if (validated.items < 0).any():
        counts &= (validated.items >= 0)[sales.codes("requirement")]
    if settings.ownership == "latest":
        item = validated.items.astype(np.int32)[sales.codes("requirement")]
        lines = _subscription_lines(validated, customers.of_record, item, counts)
        counts = np.zeros(len(counts), dtype=bool)
        counts[_deciding_records(lines, settings.credits or "end")] = True
    if validated.ends is not None:
        counts &= is_running(validated, as_of)
    if (quantities == 0).any():
        counts &= (quantities != 0)[sales.codes("quantity")]
    return counts


def _used_enough(
    validated: ValidatedSales, customers: Customers, settings: SalesSettings, as_of: date | None
) -> csr_array:
    """Return whether each customer has `min_quantity` of each requirement, over all the items that grant it."""
    counts = _counting_records(validated, customers, settings, as_of)
    quantities = validated.quantity_values
    of_items = _sum_by_item(validated, customers, counts, quantities + _ROUNDING * np.abs(quantities)).maximum(0)
    enough = (of_items @ validated.grants) >= settings.min_quantity
    enough.sort_indices()
    return enough


def _deciding_records(lines: pl.DataFrame, credits: str) -> NDArray[np.uint32]:
    """Return the last record of each subscription, or its last charge if the credits since then leave it running."""
    last = lines.filter("is_last")
    if credits == "end":
        return last["record"].to_numpy()
    running = last_charges(lines).filter(still_running(credits))
    return pl.concat([last.join(running, on="pair", how="anti")["record"], running["record"]]).to_numpy()


def credited_subscriptions(validated: ValidatedSales, customers: Customers) -> pl.DataFrame:
    """Return the `last_charges` of the accepted sales."""
    item = validated.items.astype(np.int32)[validated.sales.codes("requirement")]
    return last_charges(_subscription_lines(validated, customers.of_record, item, validated.accepted & (item >= 0)))


def _partial_credit_warnings(validated: ValidatedSales, customers: Customers, settings: SalesSettings) -> list[Finding]:
    quantities = validated.quantity_values
    if settings.ownership != "latest" or settings.credits or not (quantities < 0).any():
        return []
    counts_seats = bool((quantities % 1 == 0).all() and (np.abs(quantities) == 1).any())  # and not money
    return credit_warnings(credited_subscriptions(validated, customers), validated.sales, counts_seats=counts_seats)


def _subscription_lines(
    validated: ValidatedSales, customer: NDArray[np.int32], item: NDArray[np.int32], among: Bools
) -> pl.DataFrame:
    """Return `record`, `pair` (of customer and item), `moment`, `quantity` and `is_last` for these records.

    The last of a pair is found by day and time, then by file, then by its place in the file. In a file that is sorted
    from the newest to the oldest, the higher of two lines is the later.
    """
    sales = validated.sales
    day = validated.days["value"].cast(pl.Int64).gather(sales.records["date"])
    second = sales.records.get_column("second", default=pl.Series([0])).fill_null(0)
    pair = customer.astype(np.int64) * validated.grants.shape[0] + item  # one number for each customer and item
    lines = pl.DataFrame({"file": sales.file, "moment": day * 86_400 + second, "pair": pair})
    lines = lines.with_columns(quantity=validated.quantity_values[sales.codes("quantity")])
    lines = lines.with_row_index("record").filter(among)
    step = pl.col("moment").drop_nulls().diff()
    files = lines.group_by("file").agg(newest_first=(step <= 0).all() & (step < 0).any())
    is_newest_first = pl.col("file").is_in(files.filter("newest_first")["file"].implode())
    record = pl.col("record").cast(pl.Int64)
    lines = lines.with_columns(place=pl.when(is_newest_first).then(-record).otherwise(record))
    lines = lines.with_columns(pl.col("moment").fill_null(np.iinfo(np.int64).min))
    latest = lines.filter(pl.col("moment") == pl.col("moment").max().over("pair"))
    is_last = np.zeros(len(among), dtype=bool)
    is_last[latest.sort("file", "place").unique("pair", keep="last")["record"].to_numpy()] = True
    return lines.with_columns(is_last=is_last[among])
