"""The kinds of frame that `plan()` takes, each converted to Polars."""

import sys
from typing import Any, TypeAlias

import polars as pl

from ..domain.findings import bad_input

# A Polars or pandas frame, or anything with the Arrow stream interface. pandas and PyArrow have no types to name here.
Frame: TypeAlias = Any


def to_polars(frame: Frame, table: str) -> pl.LazyFrame:
    """Convert a Polars, pandas or Arrow frame. Anything else is an InputError. A stream may give its rows only once."""
    if isinstance(frame, pl.LazyFrame):
        return frame
    if isinstance(frame, pl.DataFrame):
        return _without_bytes(frame).lazy()
    pandas = sys.modules.get("pandas")  # whoever has a pandas frame has loaded it, and nobody else should wait for it
    if pandas and isinstance(frame, pandas.DataFrame):
        from .pandas_frames import from_pandas

        return from_pandas(frame, table).lazy()
    is_column = isinstance(frame, pl.Series) or (pandas and isinstance(frame, pandas.Series))
    if is_column or not hasattr(frame, "__arrow_c_stream__"):
        message = f"Expected a Polars DataFrame, a pandas DataFrame or an Arrow table, not {type(frame).__name__}."
        raise bad_input("format", message, table)
    try:
        return _without_bytes(pl.DataFrame(_in_utc(frame))).lazy()
    except (Exception, pl.exceptions.PanicException) as error:  # the stream's maker may raise errors of any kind
        cause = str(error).partition("\n")[0]
        message = f"The Arrow stream cannot be read as a table. Pass only the columns that are needed. ({cause})"
        raise bad_input("format", message, table) from error


def _in_utc(frame: Frame) -> Frame:
    """Give the times of a PyArrow frame the zone UTC, since Polars refuses an offset such as +05:30 for a zone."""
    arrow = sys.modules.get("pyarrow")
    if not arrow or not isinstance(frame, arrow.Table | arrow.RecordBatch | arrow.RecordBatchReader):
        return frame
    table = arrow.table(frame)
    for position, column in enumerate(table.schema):
        if arrow.types.is_timestamp(column.type) and column.type.tz:
            times = table.column(position).cast(arrow.timestamp(column.type.unit, "UTC"))
            table = table.set_column(position, column.name, times)
    return table


def _without_bytes(frame: pl.DataFrame) -> pl.DataFrame:
    """Turn each column of bytes into text: as it is if all of it is UTF-8, and else, as for UUIDs, in hexadecimal."""
    columns = []
    for column in frame.iter_columns():
        if isinstance(column.dtype, pl.BaseExtension):
            column = column.ext.storage()
        if column.dtype == pl.Binary:
            try:
                column = column.cast(pl.String)
            except pl.exceptions.ComputeError:
                column = column.bin.encode("hex")
        columns.append(column)
    return frame.with_columns(columns)
