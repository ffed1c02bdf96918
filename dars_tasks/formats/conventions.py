"""Choosing between two ways to read a cell (1.234 or 03/04/2026) from the evidence of the other cells."""

import polars as pl


def settle(cells: pl.DataFrame) -> pl.DataFrame:
    """Add each cell's `value`, whether it stays `ambiguous`, and how its file was read.

    `cells` has `file`, the readings `first` and `second` (null where that reading fails) and `prior`: whether to take
    the first when the file itself gives no evidence, or null. With neither, the other files decide if they agree.
    An ambiguous cell gets its first reading.
    """
    first, second = pl.col("first"), pl.col("second")
    only_first, only_second = first.is_not_null() & second.is_null(), second.is_not_null() & first.is_null()
    says_first, says_second = only_first.any().over("file"), only_second.any().over("file")
    others = pl.when(only_first.any() != only_second.any()).then(only_first.any())
    cells = cells.with_columns(
        mixed=says_first & says_second,
        proven=says_first != says_second,
        takes_first=pl.when(says_first != says_second)
        .then(says_first)
        .when(~says_first)
        .then(pl.coalesce(pl.col("prior").cast(pl.Boolean), others)),
    )
    return cells.with_columns(
        value=pl.when(pl.col("takes_first").fill_null(True))
        .then(pl.coalesce(first, second))
        .otherwise(pl.coalesce(second, first)),
        ambiguous=(first != second).fill_null(False) & pl.col("takes_first").is_null(),
    )
