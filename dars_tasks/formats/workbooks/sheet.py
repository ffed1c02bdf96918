"""One sheet of a workbook of any format, as text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import polars as pl
from xlsxwriter.utility import xl_rowcol_to_cell

from ...domain.findings import InputError
from .. import limits
from ..grid import position_names, trimmed
from ..header import TopRow
from ..numbers import EXACT
from ..source import Source
from ..spelling import SPREADSHEET_ERROR

UNCOMPUTED = "\ue001"  # a private-use character that starts the text of a formula with no result
EXACT_BELOW = 1e15  # spreadsheets hold 15 digits
_MOST_CELLS_PER_FILLED = 4  # a sheet with more counts as mostly blank

FilledCells = dict[int, dict[int, str]]  # the cells that are not blank, by line from 1 and position from 0


@dataclass(frozen=True)
class Sheet:
    """A sheet whose cells are read on demand, since only the top of most sheets is ever needed."""

    name: str
    visible: bool
    read_top: Callable[[int], list[TopRow]]  # returns the first rows below so many lines
    read_cells: Callable[[int | None], pl.DataFrame]  # returns `line`, and so many columns by position, or all
    from_1904: bool = False  # whether days are counted from 1904, not 1900


def sheet_from_cells(
    source: Source, name: str, filled: FilledCells, *, visible: bool, from_1904: bool = False
) -> Sheet:
    """Make a sheet of cells that have been read already."""

    def read_top(skipped: int) -> list[TopRow]:
        lines = (line for line in filled if line > skipped)
        rows = []
        for line in islice(lines, limits.HEADER_ROWS):
            cells = [filled[line].get(position) for position in range(max(filled[line]) + 1)]
            rows.append(top_row(line, cells))
        return rows

    def read_cells(width: int | None) -> pl.DataFrame:
        if not width:
            width = 1 + max(max(row) for row in filled.values())
        if is_mostly_blank(len(filled) * width, sum(map(len, filled.values())), limits.SHEET_CELLS):
            raise scattered_error(source, name)
        columns = {}
        for position, column in enumerate(position_names(width)):
            columns[column] = [row.get(position) for row in filled.values()]
        return pl.DataFrame({"line": list(filled)} | columns, {"line": pl.UInt32} | dict.fromkeys(columns, pl.String))

    return Sheet(name, visible, read_top, read_cells, from_1904)


def top_row(line: int, cells: list[str | None]) -> TopRow:
    """Make a row that may be the header from a sheet's cells, trimmed and without the mark `EXACT`."""
    return TopRow(line, [cell.removesuffix(EXACT) for cell in trimmed(cells)])


def is_mostly_blank(area: int, filled: int, harmless_area: int) -> bool:
    """Tell whether a sheet's area, in cells, is too large for the few that are filled. A harmless area never is."""
    return area > max(harmless_area, _MOST_CELLS_PER_FILLED * filled)


def scattered_error(source: Source, name: str) -> InputError:
    """Return the error for a sheet whose blank cells would take too much memory."""
    return source.error("limit", f"The sheet {name!r} has cells scattered far and wide. Copy the table to a new sheet.")


def uncomputed_text(row: int, column: int) -> str:
    """Return the text that stands for a formula with no result: `UNCOMPUTED`, then the cell's name, such as B2."""
    return f"{UNCOMPUTED}{xl_rowcol_to_cell(row, column)}"


def error_text(displayed: str) -> str:
    """Return the text of an error cell. A translated, unknown or blank one becomes #VALUE!, which the checks know."""
    if re.fullmatch(SPREADSHEET_ERROR, displayed):
        return displayed
    return "#VALUE!"


def number_text(number: float) -> str:
    """Write a cell's number as text, by the same rules as `typed.float_text`."""
    if abs(number) >= EXACT_BELOW:
        return f"{number:.14E}"
    if number.is_integer():
        return str(int(number))
    return f"{number!r}{EXACT}"
