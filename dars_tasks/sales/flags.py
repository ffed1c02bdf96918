"""Counting the values of unused columns which may say that a row is no purchase.

These are statuses, amounts, and flags of refunds, trials and tests. flag_warnings.py draws the conclusions.
"""

import re
from collections import Counter
from collections.abc import Iterator

import polars as pl

from ..formats.filters import batch_columns, visible_text
from ..formats.header import Header
from ..formats.table import TableFile
from ..formats.vocabulary import words
from ..settings.sales import ExportSettings
from .cells import is_negative
from .reading_counts import ReadingCounts
from .statuses import ENDED, RARE_VALUES, HeaderKind, header_kind, is_status_header

NEGATIVE = "negative"  # of a column of amounts, only these two values are counted
NOT_NEGATIVE = "other"

_ORDER_HEADER = r"(order|invoice|receipt|transaction)( (id|no|nr|number|name|ref))?"
_MOST_VALUES_COUNTED = 50  # per batch
_LONGEST_VALUE = 60  # characters


def count_flags(
    batches: Iterator[pl.DataFrame], table: TableFile, settings: ExportSettings, counts: ReadingCounts
) -> Iterator[pl.DataFrame]:
    """Pass the batches on unchanged, and count the values of their flags on the rows that no filter has removed."""
    header = table.header
    flags = _watched_flags(header, settings, counts)
    unmapped_order = _unmapped_order(header, settings)
    for batch in batches:
        if flags and settings.section == "accounts" and "until" in header.found:
            _count_values(_without_dated_ends(batch, flags), flags, counts)
        elif flags:
            _count_values(batch, flags, counts)
        if "order" in header.found:
            _count_further_lines(batch, "order", flags, counts)
        elif unmapped_order is not None:
            _count_further_lines(batch, str(unmapped_order), flags, counts)
            counts.unmapped_order = header.cells[unmapped_order]
        yield batch


def _watched_flags(header: Header, settings: ExportSettings, counts: ReadingCounts) -> dict[str, str]:
    """Return the header of each flag to watch, by its column in a batch.

    A column under `keep`, or with an empty list, is dealt with. One under `drop` or `refund` is still watched, since a
    later export may bring a value that they lack.
    """
    flags = {str(at): header.cells[at] for at in header.others if is_status_header(header.cells[at])}
    filtered = set()
    for kind, wanted, values in settings.filters():
        for column in batch_columns(header, wanted):
            filtered.add(column)
            if kind == "keep" or not values:
                flags.pop(column, None)
    counts.filtered_flags.update(name for column, name in flags.items() if column in filtered)
    return flags


def _without_dated_ends(batch: pl.DataFrame, flags: dict[str, str]) -> pl.DataFrame:
    """Leave out the rows that say that they have ended and also when, since `until` deals with those."""
    has_ended = pl.any_horizontal(visible_text(pl.col(column)).str.contains(f"(?i)^({ENDED})$") for column in flags)
    return batch.remove(has_ended & pl.col("until").str.contains("[1-9]"))


def _count_values(batch: pl.DataFrame, flags: dict[str, str], counts: ReadingCounts) -> None:
    rows = batch.select("flaw", "refund", "quantity", *flags).filter(pl.col("flaw").is_null())
    # A refund that is booked with a negative quantity is netted, and dropping it would undo that.
    netted = rows.select(pl.col("refund") | is_negative(pl.col("quantity"))).to_series()
    amounts = [pl.col(column) for column, header in flags.items() if header_kind(header) is HeaderKind.AMOUNT]
    purchases = rows.filter(~netted)
    credits = rows.filter(pl.any_horizontal(netted, *map(is_negative, amounts)))
    for column, header in flags.items():
        counts.flags[header].purchases.update(_value_counts(purchases[column], header))
        counts.flags[header].credits.update(_value_counts(credits[column], header))


def _value_counts(cells: pl.Series, header: str) -> Counter[str]:
    if header_kind(header) is HeaderKind.AMOUNT:
        negative = int(pl.select(is_negative(pl.lit(cells)).sum()).item())
        return Counter({NEGATIVE: negative, NOT_NEGATIVE: len(cells) - negative})
    commonest = cells.alias("cell").value_counts(sort=True).head(_MOST_VALUES_COUNTED)
    values: Counter[str] = Counter()
    if rare := len(cells) - int(commonest["count"].sum()):
        values[RARE_VALUES] = rare
    for value, count in commonest.select(visible_text(pl.col("cell")).str.head(_LONGEST_VALUE), "count").iter_rows():
        values[value] += count
    return values


def _count_further_lines(batch: pl.DataFrame, order: str, flags: dict[str, str], counts: ReadingCounts) -> None:
    """Count how the customer and the flags are filled after an order's first line, which shows a need to fill down."""
    is_further = (pl.col(order) == pl.col(order).shift()) & (pl.col(order) != "")
    for column, header in ({"customer": "customer"} | flags).items():
        if column not in batch.columns or not (batch[column].fill_null("") == "").any():
            continue
        blank = pl.col(column).fill_null("") == ""
        lines = batch.select(blank=(is_further & blank & ~blank.shift()).sum(), filled=(is_further & ~blank).sum())
        counts.further_lines[header].blank_below_value += lines["blank"].item()
        counts.further_lines[header].filled += lines["filled"].item()


def _unmapped_order(header: Header, settings: ExportSettings) -> int | None:
    """Return the position of a column that seems to tell the orders apart, unless the settings speak of `order`."""
    if "order" in settings.columns:
        return None
    is_shopify = any(words(cell).startswith("lineitem") for cell in header.cells)  # it calls the order's number Name
    for position in header.others:
        spelt = words(header.cells[position])
        if re.fullmatch(_ORDER_HEADER, spelt) or (is_shopify and spelt == "name"):
            return position
    return None
