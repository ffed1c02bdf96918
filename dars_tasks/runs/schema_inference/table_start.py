"""Where the table starts in a file whose headers are unknown, and whether it has a header at all.

The functions take the columns of the file's top rows, read as if there were no header.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

import polars as pl

from ...formats.header import loose_header_key
from .column import ExportColumn
from .header_words import suggested_roles

_ROWS_SEARCHED = 100
_MOST_COLUMNS_BEFORE_BASKET = 3  # such as an id and a date


class TableStart(NamedTuple):
    """The first row of a table."""

    row: int  # its position among the top rows
    header: bool | Literal[2]  # the setting of that name, which says what this row is


def basket_columns(top: list[ExportColumn]) -> list[ExportColumn]:
    """Return the last columns if each row spreads its items over them, one to a cell, and otherwise none."""
    columns = [column for column in top if column.filled]
    for start in range(min(_MOST_COLUMNS_BEFORE_BASKET + 1, len(columns) - 1)):
        if _hold_baskets(columns[start:]):
            return columns[start:]
    return []


def _hold_baskets(columns: list[ExportColumn]) -> bool:
    """Tell whether the columns are filled from the left, to different lengths, with texts that they share."""
    texts = [set(column.texts) for column in columns]
    columns_with = Counter(text for of_column in texts for text in of_column)
    for of_column in texts[:3]:
        if sum(columns_with[text] > 1 for text in of_column) < len(of_column) / 4:
            return False
    if any((right.is_filled & ~left.is_filled).any() for left, right in pairwise(columns)):
        return False
    if len(columns_with) <= 2 or any(column.is_date or column.is_email for column in columns):
        return False
    first, second = columns[:2]
    if int(((first.cells == second.cells) & second.is_filled).sum()) > second.filled / 10:
        return False  # a basket rarely holds an item twice
    lengths = pl.select(pl.sum_horizontal(column.is_filled for column in columns)).to_series()
    return lengths.slice(1).n_unique() > 1


def start_of_baskets(top: list[ExportColumn], baskets: list[ExportColumn]) -> TableStart:
    """Return where the baskets start. A header over them names no item, so it is passed over."""
    first_row = [column.cells[0] for column in top if column.is_filled[0]]
    names_an_item = any(column.cells.slice(1).is_in(first_row).any() for column in baskets)
    if not names_an_item and (len(first_row) > 1 or suggested_roles(first_row[0])):
        return TableStart(1, header=False)
    return TableStart(0, header=False)


def start_of_table(top: list[ExportColumn]) -> TableStart:
    """Return the first row that is about as full as the usual one, and so is no title."""
    rows = list(zip(*(column.cells.head(_ROWS_SEARCHED) for column in top), strict=True))
    widths = [sum(map(bool, row)) for row in rows]
    rows_of_width = Counter(widths)
    usual_width = max(rows_of_width, key=lambda width: width * rows_of_width[width])
    for start, row in enumerate(rows):
        below = [
            replace(column, header=cell, raw=column.raw.slice(start + 1)) for column, cell in zip(top, row, strict=True)
        ]
        may_be_second_row = start > 0 and not row[0] and rows[start - 1][0] and widths[start - 1] > 1
        if may_be_second_row and _are_options(below, rows[start - 1]):
            return TableStart(start - 1, header=2)
        if loose_header_key(row[0]) == "respondentid":  # a survey's first header row is mostly blank
            return TableStart(start, header=True)
        # The more roles a row names, the less full it need be, and the more of its cells may look like data.
        named = len({role for cell in row if not re.search(r"\d", cell) for role in suggested_roles(cell)})
        least_full = 0.5 if named > 2 else 0.75
        if widths[start] >= least_full * usual_width:
            most_like_data = 0.5 if named > 1 else 0.25
            like_data = sum(_header_is_like_its_cells(column) for column in below if column.header)
            return TableStart(start, header=like_data <= most_like_data * widths[start])
    return TableStart(0, header=True)


def _are_options(columns: list[ExportColumn], row_above: tuple[str, ...]) -> bool:
    """Tell whether these headers are the options of a survey's question in the row above."""
    return any(
        column.is_ticks and column.header not in ("0", "1") and not row_above[column.position] for column in columns
    )


def _header_is_like_its_cells(column: ExportColumn) -> bool:
    """Tell whether what would be the column's header is rather its first cell."""
    if column.is_ticks:
        return column.header in ("0", "1")
    as_cell = replace(column, header="", raw=pl.Series([column.header]))
    if as_cell.is_number or as_cell.is_date or as_cell.is_email:
        return True
    repeats_allowed = 0
    if column.roles:  # a real header recurs where exports were joined
        repeats_allowed = len(column.raw) // 50
    if int((column.cells == column.header).sum()) > repeats_allowed:
        return True
    return "0" in _shape(column.header) and _shape(column.header) in map(_shape, column.sample)


def _shape(text: str) -> str:
    """Replace each run of digits by 0, so that the ids of one series look the same."""
    return re.sub(r"\d+", "0", text)
