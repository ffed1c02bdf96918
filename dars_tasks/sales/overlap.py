"""Counting a line once although several exports hold it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints
from ..formats.spelling import ROUNDED_ID, without_float_ending
from .reasons import Reason
from .records import Sales


def mark_overlap(reasons: NDArray[np.uint8], sales: Sales, items: Ints, filtered: Bools) -> None:
    """Of the sound rows with one line_id, the latest file's count, and there each distinct row once.

    Rows that differ only in quantity or date all count: some systems book a refund under the line that it undoes.
    A row that a later file gives to another customer is a fault, since the ids may just start anew in each export.
    A row that a filter removes still takes the place of its earlier versions: its order has since been refunded.
    """
    ids = sales.records.get_column("line_id", default=pl.Series(dtype=pl.String))
    if not ids.count():
        return
    sound = np.flatnonzero((reasons == 0) & sales.starts_row & ids.is_not_null().to_numpy())
    hashes = ids.hash().to_numpy()[sound]
    ordered = np.sort(hashes)
    repeated = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]]).implode()
    suspects = sound[pl.Series(hashes).is_in(repeated).to_numpy()]
    if not len(suspects):
        return
    rows = sales.records[suspects]
    flags = {"item": items[rows["requirement"].to_numpy()], "filtered": filtered[rows["flaw"].to_numpy()]}
    texts = {name: sales.texts[name]["text"].gather(rows[name]) for name in ("customer", "quantity", "date")}
    sale, buyer = pl.struct("customer", "item"), without_float_ending(pl.col("customer")).str.to_lowercase()
    superseded = pl.col("file") < pl.col("file").max().over("line_id")
    verdict = (
        pl.when(pl.col("line_id").str.split("\x1f").list.eval(pl.element().str.contains(ROUNDED_ID)).list.any())
        .then(Reason.ROUNDED_ID.value)
        .when(superseded & (buyer != "") & (buyer != buyer.last().over("line_id")))
        .then(Reason.LINE_ID_CLASH.value)
        .when(superseded)
        .then(Reason.OVERLAP.value)
        .when(sale != sale.first().over("line_id", "file", "filtered"))
        .then(Reason.LINE_ID_CLASH.value)
        .when(~pl.struct("line_id", "file", "filtered", "customer", "item", "quantity", "date").is_first_distinct())
        .then(Reason.OVERLAP.value)
        .otherwise(0)
    )
    reasons[suspects] = rows.with_columns(*pl.DataFrame(flags), **texts).select(verdict).to_series().to_numpy()
    if not sales.starts_row.all():
        reasons[:] = reasons[sales.starts_row][np.cumsum(sales.starts_row) - 1]
