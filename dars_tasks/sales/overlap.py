"""Counting a line once although several exports hold it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints
from ..formats.spelling import ROUNDED_ID, without_float_ending
from .reasons import ACCEPTED, Reason
from .records import Sales

LINE_ID_SEPARATOR = "\x1f"  # a record's `line_id` is its order and its own id, with this between them


def mark_overlap(reasons: NDArray[np.uint8], sales: Sales, item_of_text: Ints, is_filtered: Bools) -> None:
    """Set aside repeated lines. Of the rows with one line_id, each distinct one in the latest file counts once.

    Rows that differ only in quantity or date all count: some systems book a refund under the line that it undoes.
    A row that a later file gives to another customer is rejected, since the ids may just start anew in each export.
    A row that a filter removes still takes the place of its earlier versions: its order has since been refunded.

    `reasons` is changed in place. `is_filtered` has an entry for each text of `flaw`.
    """
    candidates = _records_with_repeated_ids(reasons, sales)
    if not len(candidates):
        return
    rows = sales.records[candidates]
    rows = rows.with_columns(
        item=pl.Series(item_of_text[rows["requirement"].to_numpy()]),
        filtered=pl.Series(is_filtered[rows["flaw"].to_numpy()]),
        **{name: sales.texts[name]["text"].gather(rows[name]) for name in ("customer", "quantity", "date")},
    )
    sale = pl.struct("customer", "item")
    buyer = without_float_ending(pl.col("customer")).str.to_lowercase()
    is_superseded = pl.col("file") < pl.col("file").max().over("line_id")
    id_parts = pl.col("line_id").str.split(LINE_ID_SEPARATOR)
    reason = (
        pl.when(id_parts.list.eval(pl.element().str.contains(ROUNDED_ID)).list.any())
        .then(Reason.ROUNDED_ID.value)
        .when(is_superseded & (buyer != "") & (buyer != buyer.last().over("line_id")))
        .then(Reason.LINE_ID_CLASH.value)
        .when(is_superseded)
        .then(Reason.OVERLAP.value)
        .when(sale != sale.first().over("line_id", "file", "filtered"))
        .then(Reason.LINE_ID_CLASH.value)
        .when(~pl.struct("line_id", "file", "filtered", "customer", "item", "quantity", "date").is_first_distinct())
        .then(Reason.OVERLAP.value)
        .otherwise(ACCEPTED)
    )
    reasons[candidates] = rows.select(reason).to_series().to_numpy()
    if not sales.starts_row.all():
        reasons[:] = reasons[sales.starts_row][sales.row_of_record()]


def _records_with_repeated_ids(reasons: NDArray[np.uint8], sales: Sales) -> NDArray[np.intp]:
    """Return the first records of the accepted rows whose line_id has the same hash as another's."""
    ids = sales.records.get_column("line_id", default=pl.Series(dtype=pl.String))
    if not ids.count():
        return np.empty(0, dtype=np.intp)
    records = np.flatnonzero((reasons == ACCEPTED) & sales.starts_row & ids.is_not_null().to_numpy())
    hashes = ids.hash().to_numpy()[records]
    ordered = np.sort(hashes)
    repeated = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]]).implode()
    is_repeated: Bools = pl.Series(hashes).is_in(repeated).to_numpy()
    return records[is_repeated]
