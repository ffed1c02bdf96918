"""Reading tables whose cells have types, which are Parquet files and Polars frames, as text."""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import polars as pl

from ..domain.findings import bad_input
from . import limits
from .grid import Grid, batch_rows, in_batches, trimmed
from .header import Header, TableSpec, match_header
from .numbers import EXACT
from .source import Source

_LEAST_ROW_BYTES = 8  # no row takes less once it is unpacked
_BATCHES_PER_READ = 2  # a read unpacks whole row groups, so it should be longer than a usual one
# From these sizes on, floats no longer hold every whole number.
FLOAT64_EXACT_BELOW = 2.0**53
_FLOAT32_EXACT_BELOW = 2.0**24


def read_parquet(source: Source, spec: TableSpec) -> Grid:
    """Read a Parquet file into a grid. One with too many rows is refused before they are unpacked.

    Its first rows are unpacked at once, and the others when their batches are asked for.
    """
    content = source.seekable()
    with _damage_reported(source):
        scan = pl.scan_parquet(content)
        weakref.finalize(scan, content.close)
        rows = scan.select(pl.len()).collect().item()
        source.check_size(_LEAST_ROW_BYTES * rows, source.limit)
        header, columns = _text_columns(scan, spec, source.name)
    grid = Grid("parquet", header)
    if columns is None:
        return grid
    step = _BATCHES_PER_READ * batch_rows(len(columns))

    def read_from(start: int) -> Iterator[pl.DataFrame]:
        grid.share_read = start / max(rows, 1)
        with _damage_reported(source):
            return in_batches(scan.slice(start, step).select(columns).with_row_index("line", start + 1).collect())

    grid.batches = chain(read_from(0), chain.from_iterable(map(read_from, range(step, rows, step))))
    return grid


@contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise source.damage_error("Parquet") from None


def read_typed(format_: str, frame: pl.LazyFrame, spec: TableSpec, file: str) -> Grid:
    """Read a frame into a grid. If its header will be refused, the grid has no rows."""
    header, columns = _text_columns(frame, spec, file)
    if columns is None:
        return Grid(format_, header)
    return Grid(format_, header, in_batches(frame.select(columns).with_row_index("line", 1).collect()))


def _text_columns(frame: pl.LazyFrame, spec: TableSpec, file: str) -> tuple[Header, list[pl.Expr] | None]:
    """Return a frame's header and its columns as text, or None for those if the header will be refused.

    A column that will not be read is not converted if that would be slow. Its cells become "?", since all that matters
    is whether the row is empty.
    """
    schema = frame.collect_schema()
    header = match_header(Header(None, trimmed(schema.names())), spec)
    if not header.complete or len(schema) > limits.COLUMNS:
        return header, None
    expected = {position: name for name, found in header.found.items() for position in found}
    used = set(header.used(spec))
    columns = []
    for position, (column_header, dtype) in enumerate(schema.items()):
        column = pl.nth(position)
        text = as_text(column, dtype, spec, is_number=expected.get(position) in spec.numbers)
        if text is None and position in expected:
            raise bad_input("format", f"The column '{column_header}' holds {dtype}. Give it text or numbers.", file)
        may_be_read = position in used or spec.id_headers is not None or spec.is_inspected(column_header)
        if text is None or (_is_slow_to_convert(dtype) and not may_be_read):
            text = pl.when(column.is_not_null()).then(pl.lit("?"))
        columns.append(text.alias(str(position)))
    return header, columns


def float_text(number: pl.Expr, exact_below: float) -> pl.Expr:
    """Write floats as text, in a column that may hold ids.

    A whole number gets no point. One that is too large to be exact gets an exponent, by which the checks know it for
    a rounded id.
    """
    double = number.cast(pl.Float64)
    return (
        pl.when(double.is_infinite() | double.is_nan())
        .then(number.cast(pl.String))
        .when(double.abs() >= exact_below)
        .then(_scientific_text(double))
        .when(double == double.floor())
        .then(double.cast(pl.Int64, strict=False).cast(pl.String))
        .otherwise(number.cast(pl.String) + EXACT)
    )


def _scientific_text(number: pl.Expr) -> pl.Expr:
    """Write large numbers as a spreadsheet does, such as 1.5E+19."""
    power = number.abs().log10().floor()
    mantissa = (number / 10**power).cast(pl.String)
    return mantissa + "E+" + power.cast(pl.Int64, strict=False).cast(pl.String).str.zfill(2)


def _is_slow_to_convert(dtype: pl.DataType) -> bool:
    return dtype.is_float() or dtype.is_temporal() or dtype.is_nested() or dtype == pl.Binary


def as_text(column: pl.Expr, dtype: pl.DataType, spec: TableSpec, *, is_number: bool) -> pl.Expr | None:
    """Convert a column to text, or return None if its type has no text."""
    if isinstance(dtype, pl.List | pl.Array):
        member_dtype = pl.Series(dtype=dtype.inner).dtype  # an instance, where `inner` may be a class
        member = as_text(pl.element(), member_dtype, spec, is_number=False)
        if member is None:
            return None
        return column.cast(pl.List(dtype.inner)).list.eval(member).list.join(spec.separator)
    if dtype.is_float():
        if is_number:
            return pl.when(column.is_finite()).then(column.cast(pl.String) + EXACT).otherwise(column.cast(pl.String))
        exact_below = FLOAT64_EXACT_BELOW if dtype == pl.Float64 else _FLOAT32_EXACT_BELOW
        return float_text(column.fill_nan(None), exact_below)  # pandas writes a blank as NaN
    if isinstance(dtype, pl.Decimal):
        return column.cast(pl.String).str.replace(r"\.0+$", "") + EXACT
    if isinstance(dtype, pl.Datetime):
        if dtype.time_zone:
            column = column.dt.convert_time_zone("UTC")
        if spec.times:
            return column.dt.to_string("%Y-%m-%d %H:%M:%S")
        return column.dt.date().cast(pl.String)
    if dtype.is_nested() or dtype in (pl.Object, pl.Duration):
        return None
    return column.cast(pl.String)
