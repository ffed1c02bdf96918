"""Tables whose cells have types (Parquet files and Polars frames) as text."""

import io

import polars as pl

from ..domain.findings import bad_input
from . import limits
from .grid import Grid, in_batches, trimmed
from .header import Header, Layout, match_header
from .numbers import EXACT
from .source import Source


def read_parquet(source: Source, layout: Layout) -> Grid:
    content = source.read()
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        # No row takes less than a few bytes once it is unpacked.
        source.check_size(8 * scan.select(pl.len()).collect().item(), source.limit)
        return read_typed("parquet", scan, layout, source.name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise source.broken("Parquet") from None


def float_text(number: pl.Expr, exact_below: float) -> pl.Expr:
    """A whole number has no point, since it may be an id. One too long to be exact keeps its tell-tale exponent."""
    wide = number.cast(pl.Float64)
    return (
        pl.when(wide.is_infinite() | wide.is_nan())
        .then(number.cast(pl.String))
        .when(wide.abs() >= exact_below)
        .then(_exponent(wide))
        .when(wide == wide.floor())
        .then(wide.cast(pl.Int64, strict=False).cast(pl.String))
        .otherwise(number.cast(pl.String) + EXACT)
    )


def _exponent(number: pl.Expr) -> pl.Expr:
    power = number.abs().log10().floor()
    return (number / 10**power).cast(pl.String) + "E+" + power.cast(pl.Int64, strict=False).cast(pl.String).str.zfill(2)


def read_typed(format_: str, frame: pl.LazyFrame, layout: Layout, name: str) -> Grid:
    schema = frame.collect_schema()
    header = match_header(Header(None, trimmed(schema.names())), layout)
    if not header.complete or len(schema) > limits.COLUMNS:
        return Grid(format_, header)
    fields = {position: field for field, found in header.found.items() for position in found}
    used, columns = set(header.used(layout)), []
    for position, (title, dtype) in enumerate(schema.items()):
        field, column = fields.get(position), pl.nth(position)
        text = _text(column, dtype, layout, is_number=field in layout.numbers)
        if text is None and field:
            raise bad_input("format", f"The column '{title}' holds {dtype}. Give it text or numbers.", name)
        costly = dtype.is_float() or dtype.is_temporal() or dtype.is_nested() or dtype == pl.Binary
        if text is None or (costly and position not in used and not layout.titles and not layout.legible(title)):
            text = pl.when(column.is_not_null()).then(pl.lit("?"))  # all that matters is whether the row is empty
        columns.append(text.alias(str(position)))
    return Grid(format_, header, in_batches(frame.select(columns).with_row_index("line", 1).collect()))


def _text(column: pl.Expr, dtype: pl.DataType, layout: Layout, *, is_number: bool) -> pl.Expr | None:
    if isinstance(dtype, pl.List | pl.Array):
        inner = _text(pl.element(), pl.Series(dtype=dtype.inner).dtype, layout, is_number=False)
        return None if inner is None else column.cast(pl.List(dtype.inner)).list.eval(inner).list.join(layout.separator)
    if dtype.is_float():
        if is_number:
            return pl.when(column.is_finite()).then(column.cast(pl.String) + EXACT).otherwise(column.cast(pl.String))
        return float_text(column.fill_nan(None), 2.0**53 if dtype == pl.Float64 else 2.0**24)  # pandas: NaN is blank
    if isinstance(dtype, pl.Decimal):
        return column.cast(pl.String).str.replace(r"\.0+$", "") + EXACT
    if isinstance(dtype, pl.Datetime):
        moment = column.dt.convert_time_zone("UTC") if dtype.time_zone else column
        return moment.dt.to_string("%Y-%m-%d %H:%M:%S") if layout.times else moment.dt.date().cast(pl.String)
    return None if dtype.is_nested() or dtype in (pl.Object, pl.Duration) else column.cast(pl.String)
