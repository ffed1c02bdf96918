"""Choosing between two ways to read a cell, such as 1.234 or 03/04/2026, from the evidence of the other cells."""

import polars as pl


def resolve_readings(cells: pl.DataFrame) -> pl.DataFrame:
    """Decide for each cell which of its two readings holds.

    A cell that has only one valid reading is evidence for that reading throughout its file. Where a file gives no
    evidence, the cell's prior decides. Where there is no prior either, the other files decide if they agree.

    `cells` must have these columns:

    - `file`: which file the cell is in.
    - `first`, `second`: the two readings, each null where it is not valid.
    - `prior`: whether to take the first reading for want of evidence, or null.

    These columns are added:

    - `mixed`: whether the file has evidence for both readings.
    - `proven`: whether the file has evidence for exactly one.
    - `takes_first`: whether the first reading was chosen, or null if neither was.
    - `ambiguous`: whether the readings differ and neither was chosen.
    - `value`: the chosen reading, or else the valid one. An ambiguous cell gets its first reading.
    """
    first = pl.col("first")
    second = pl.col("second")
    only_first = first.is_not_null() & second.is_null()
    only_second = second.is_not_null() & first.is_null()
    file_shows_first = only_first.any().over("file")
    file_shows_second = only_second.any().over("file")
    proven = file_shows_first != file_shows_second
    no_evidence = ~file_shows_first & ~file_shows_second
    choice_of_other_files = pl.when(only_first.any() != only_second.any()).then(only_first.any())
    fallback = pl.coalesce(pl.col("prior").cast(pl.Boolean), choice_of_other_files)
    cells = cells.with_columns(
        mixed=file_shows_first & file_shows_second,
        proven=proven,
        takes_first=pl.when(proven).then(file_shows_first).when(no_evidence).then(fallback),
    )
    return cells.with_columns(
        value=pl.when(pl.col("takes_first").fill_null(True))
        .then(pl.coalesce(first, second))
        .otherwise(pl.coalesce(second, first)),
        ambiguous=(first != second).fill_null(False) & pl.col("takes_first").is_null(),
    )
