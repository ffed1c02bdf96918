"""Finding the rows of a table that have the values which a filter such as `keep` or `drop` lists."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ..settings.reading import FilterSetting, FilterValue
from .grid import is_usable_row, trimmed_text
from .header import Header
from .numbers import EXACT, number_readings, parse_numbers
from .table import TableFile
from .vocabulary import caseless

ANY_NEGATIVE = "<0"  # the value of a filter that every negative number equals
_EXACT_BELOW = 2**53  # longer numbers are ids, and are compared as text


class FilterOutcome(NamedTuple):
    """What one filter finds in a batch."""

    affected: pl.Series  # whether it removes each row, or marks it as a refund
    matched: list[FilterValue]  # its values that some cell equals
    cells: pl.Series  # the distinct cells under its header


def filter_rows(
    batch: pl.DataFrame, filters: Sequence[FilterSetting], table: TableFile, decimal: str | None
) -> list[FilterOutcome]:
    """Apply filters, whose headers the file must have, in order. None affects a row that an earlier one removed."""
    sound = batch.select(is_usable_row(pl.col("flaw"))).to_series()
    remaining = sound
    outcomes = []
    for kind, header, values in filters:
        columns = batch_columns(table.header, header)
        cells = pl.concat([batch[column].filter(sound).unique() for column in columns]).fill_null("")
        matches = _equal_cells(cells, values, table, decimal)
        listed_cells = pl.concat([cells.clear(), *(equal for _, equal in matches)]).implode()
        is_listed = batch.select(pl.any_horizontal(pl.col(columns).fill_null("").is_in(listed_cells))).to_series()
        affected = remaining & is_listed
        if kind == "keep":
            affected = remaining & ~is_listed
        if kind != "refund":
            remaining = remaining & ~affected
        outcomes.append(FilterOutcome(affected, [value for value, equal in matches if len(equal)], cells))
    return outcomes


def batch_columns(header: Header, wanted: str | int) -> list[str]:
    """Return the columns of a batch that hold this header, position or column name; none if the file lacks it."""
    positions = header.locate(wanted)
    if not positions and isinstance(wanted, str):
        if wanted in header.found:
            return [wanted]
        if wanted.isdecimal():  # a key in TOML is text, even if it means a position
            positions = header.locate(int(wanted))
    names = {found[0]: name for name, found in header.found.items() if len(found) == 1}
    return [names.get(position, str(position)) for position in positions]


def visible_text(cell: pl.Expr) -> pl.Expr:
    """Return a cell trimmed, and without the mark of having been stored as a number."""
    return trimmed_text(cell).str.strip_suffix(EXACT)


def _equal_cells(
    cells: pl.Series, values: Sequence[FilterValue], table: TableFile, decimal: str | None
) -> list[tuple[FilterValue, pl.Series]]:
    """Return each value with the cells that equal it, as text whatever its case, or as a number."""

    def comparable(cell: pl.Expr) -> pl.Series:
        return pl.select(caseless(visible_text(cell))).to_series()

    texts = comparable(pl.lit(cells))
    numbers = None  # parsed only if a value is a number
    matches = []
    for value in values:
        equal = texts == comparable(pl.lit(str(value))).item()
        number = _as_number(value, decimal)
        if number is not None and abs(number) < _EXACT_BELOW:
            if numbers is None:
                numbers = _parse_cells(cells, table, decimal)
            equal |= (numbers == number).fill_null(False)
        elif value == ANY_NEGATIVE:
            equal |= (_parse_cells(cells, table, decimal) < 0).fill_null(False)
        matches.append((value, cells.filter(equal)))
    return matches


def _as_number(value: FilterValue, decimal: str | None) -> float | None:
    """Return the number that a filter's value is or spells, if any."""
    if isinstance(value, bool):
        return None
    if not isinstance(value, str):
        return value
    with_point, with_comma = number_readings(value.strip())
    if with_point is None or (decimal == "," and with_comma is not None):
        return with_comma
    return with_point


def _parse_cells(cells: pl.Series, table: TableFile, decimal: str | None) -> pl.Series:
    """Return the number in each cell, or null."""
    texts = pl.select(text=trimmed_text(pl.lit(cells)), file=pl.lit(0, pl.UInt32), fraction=False)
    # These mean the same under any convention, and a column of amounts may have a million of them.
    evident = r"^-?\d+$" if decimal == "," else r"^-?\d+(\.\d\d?)?$"
    if texts["text"].str.contains(evident).all():
        return texts["text"].cast(pl.Float64, strict=False)
    return parse_numbers(texts, [table.summary()], decimal)["value"]
