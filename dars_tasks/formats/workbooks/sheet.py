"""One sheet of a workbook of any format, as text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import polars as pl
from xlsxwriter.utility import xl_rowcol_to_cell

from .. import limits
from ..grid import positions, trimmed
from ..header import Row
from ..numbers import EXACT
from ..source import Source
from ..spelling import SPREADSHEET_ERROR

UNCOMPUTED = "\ue001"  # starts the text of a formula that has no result; the cell's name follows
EXACT_BELOW = 1e15  # spreadsheets keep 15 digits
Filled = dict[int, dict[int, str]]  # the cells that are not blank, by line from 1 and position from 0


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    top: Callable[[int], list[Row]]  # the first rows below so many lines
    cells: Callable[[int | None], pl.DataFrame]  # `line`, and so many columns by position, or all
    from_1904: bool = False  # whether days are counted from 1904


def sheet_of(source: Source, name: str, filled: Filled, *, visible: bool, from_1904: bool = False) -> Sheet:
    def top(skipped: int) -> list[Row]:
        rows = islice(((line, row) for line, row in filled.items() if line > skipped), limits.HEADER_ROWS)
        return [(line, plain([row.get(at) for at in range(max(row) + 1)])) for line, row in rows]

    def cells(width: int | None) -> pl.DataFrame:
        width = width or 1 + max(map(max, filled.values()))
        if len(filled) * width > max(limits.SHEET_CELLS, 4 * sum(map(len, filled.values()))):
            raise scattered(source, name)
        columns = {title: [row.get(at) for row in filled.values()] for at, title in enumerate(positions(width))}
        return pl.DataFrame({"line": list(filled)} | columns, {"line": pl.UInt32} | dict.fromkeys(columns, pl.String))

    return Sheet(name, visible, top, cells, from_1904)


def plain(cells: list[str | None]) -> list[str]:
    return [cell.removesuffix(EXACT) for cell in trimmed(cells)]


def scattered(source: Source, name: str) -> Exception:
    return source.error("limit", f"The sheet {name!r} has cells scattered far and wide. Copy the table to a new sheet.")


def uncomputed(row: int, column: int) -> str:
    return f"{UNCOMPUTED}{xl_rowcol_to_cell(row, column)}"


def error_text(shown: str) -> str:
    """Return the text of an error cell. A translated, unknown or blank one becomes #VALUE!, which the checks know."""
    if re.fullmatch(SPREADSHEET_ERROR, shown):
        return shown
    return "#VALUE!"


def number_text(number: float) -> str:
    """As `typed.float_text` writes it."""
    if abs(number) >= EXACT_BELOW:
        return f"{number:.14E}"
    return str(int(number)) if number.is_integer() else f"{number!r}{EXACT}"
