"""Converting a pandas frame to a Polars one. Polars' own conversion needs PyArrow, which DARS does not install."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from ..domain.findings import bad_input
from .numbers import EXACT
from .typed import FLOAT64_EXACT_BELOW, float_text

_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)


def from_pandas(frame: Any, table: str) -> pl.DataFrame:
    """Convert a pandas frame, in which NaN, NaT, NA and None all are blanks.

    Each named level of the index becomes a leading column, unless a column has its name.
    """
    if frame.columns.nlevels > 1:
        raise bad_input("format", "The columns have several levels of names. Give each column one name.", table)
    index = frame.index
    named = [
        (name, pd.Series(index.get_level_values(level)))
        for level, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    columns: dict[str, pl.Series] = {}
    for name, column in (*named, *frame.items()):
        header = str(name)
        while header in columns:
            header += " "  # Polars wants distinct names. The reader trims them, and treats repeats as in a file.
        try:
            columns[header] = _convert(column)
        except UnicodeError:
            message = f"The column {header!r} holds text that is not valid Unicode. Read it with the right encoding."
            raise bad_input("format", message, table) from None
    return pl.DataFrame(columns)


def _convert(column: Any) -> pl.Series:
    """Convert one column. Numbers and times keep their type, so that no id is rounded and no decimal mark guessed."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = pl.Series(column.cat.codes.to_numpy()).cast(pl.Int64).replace(-1, None)
        return _convert(pd.Series(dtype.categories)).gather(codes)
    if isinstance(dtype, pd.SparseDtype):
        return _convert(column.sparse.to_dense())
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _convert(column.dt.tz_convert(None)).dt.replace_time_zone("UTC")
    if isinstance(dtype, np.dtype) and dtype.kind in "mM":
        return pl.Series(column.dt.as_unit("us").to_numpy())
    if dtype.kind in "biuf":
        plain = getattr(dtype, "numpy_dtype", dtype)  # of a nullable type
        numbers = column.to_numpy(dtype=plain, na_value=plain.type(0).item())
        return pl.Series(numbers).set(pl.Series(column.isna().to_numpy()), None)
    cells = column.to_numpy(dtype=object, copy=True)
    cells[column.isna().to_numpy()] = None
    if pd.api.types.infer_dtype(cells) == "string":
        return pl.Series(cells.tolist(), dtype=pl.String)
    return _from_objects(cells.tolist())


def _from_objects(cells: Sequence[Any]) -> pl.Series:
    """Convert Python objects of any mix of types to text, or to lists of text if any is a collection."""
    if any(isinstance(cell, Mapping) for cell in cells):
        return pl.Series(cells, dtype=pl.Object)  # which the reader refuses, if it needs the column
    if not any(isinstance(cell, _COLLECTIONS) for cell in cells):
        return _texts(cells)
    lists = [_members(cell) for cell in cells]
    texts = iter(_texts([member for members in lists for member in members]))
    return pl.Series([[next(texts) for _ in members] for members in lists], dtype=pl.List(pl.String))


def _members(cell: Any) -> list[Any]:
    if isinstance(cell, set | frozenset):
        return sorted(cell, key=str)
    if isinstance(cell, np.ndarray):
        return list(cell.flat)
    if isinstance(cell, _COLLECTIONS):
        return list(cell)
    return [cell]


def _texts(cells: Sequence[Any]) -> pl.Series:
    """Write each object as the reader would write it in a column of its own type."""
    floats: list[float | None] = [None] * len(cells)
    texts: list[str | None] = [None] * len(cells)
    for row, cell in enumerate(cells):
        if cell is None or pd.isna(cell) is True:
            continue
        if isinstance(cell, float | np.floating):
            floats[row] = float(cell)
        elif isinstance(cell, Decimal):
            texts[row] = _decimal_text(cell)
        elif isinstance(cell, bytes):
            texts[row] = cell.decode(errors="backslashreplace")
        else:
            texts[row] = str(cell)
    both = pl.DataFrame({"text": texts, "float": floats}, {"text": pl.String, "float": pl.Float64})
    return both.select(pl.coalesce("text", float_text(pl.col("float"), FLOAT64_EXACT_BELOW))).to_series()


def _decimal_text(number: Decimal) -> str:
    if number == number.to_integral_value():
        number = number.to_integral_value()
    return f"{number:f}{EXACT}"
