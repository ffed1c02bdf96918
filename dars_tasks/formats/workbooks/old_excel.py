"""The sheets of an .xls file."""

import io
import struct
from collections.abc import Iterator

import xlrd

from ..source import Source
from .sheet import Filled, Sheet, number_text, sheet_of, uncomputed

_FORMULA, _START, _END = 0x06, 0x809, 0x0A  # kinds of record
_STAND_INS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # a result of 0, and of ""
_COMPUTE_ON_OPENING = 0b10
_LIBRARY_BUILD = 0x0DBB  # the build of Excel that xlwt and its like claim to be


def old_excel_sheets(source: Source, content: bytes) -> list[Sheet]:
    try:
        with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True) as book:
            return [
                sheet_of(
                    source, sheet.name, _filled(book, sheet), visible=not sheet.visibility, from_1904=book.datemode == 1
                )
                for sheet in map(book.sheet_by_index, range(book.nsheets))
            ]
    except Exception:  # xlrd lets any error of a damaged file through
        message = "This workbook has a password, or is damaged. Save it again with no password, or as CSV."
        raise source.error("format", message) from None


def _filled(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Filled:
    filled = {
        row + 1: {column: text for column, cell in enumerate(sheet.row(row)) if (text := _text(cell, book.datemode))}
        for row in range(sheet.nrows)
    }
    formulas = list(_formulas(book, sheet))
    # Spreadsheet programs too may ask for computing on opening, but they store some result.
    if all(result in _STAND_INS for _, _, result, _ in formulas):
        by_library = struct.unpack_from("<H", book.mem, book.base + 8)[0] == _LIBRARY_BUILD
        for row, column, result, flags in formulas:
            if flags & _COMPUTE_ON_OPENING or (by_library and any(result)):
                filled[row + 1][column] = uncomputed(row, column)
    return {line: cells for line, cells in filled.items() if cells}


def _formulas(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Iterator[tuple[int, int, bytes, int]]:
    """The row, column, stored result and flags of each, which xlrd does not tell from plain cells."""
    at, depth = book._sh_abs_posn[sheet.number], 0
    while True:
        kind, length = struct.unpack_from("<HH", book.mem, at)
        if kind == _FORMULA:
            yield struct.unpack_from("<HH2x8sH", book.mem, at + 4)
        depth += (kind == _START) - (kind == _END)  # a chart is a sheet within the sheet
        if not depth:
            return
        at += 4 + length


def _text(cell: xlrd.sheet.Cell, date_mode: int) -> str:
    match cell.ctype:
        case xlrd.XL_CELL_DATE if 1 <= cell.value < 1e6:
            return str(xlrd.xldate_as_datetime(cell.value, date_mode).replace(microsecond=0))
        case xlrd.XL_CELL_NUMBER | xlrd.XL_CELL_DATE:
            return number_text(float(cell.value))
        case xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return str(cell.value).encode(errors="replace").decode()
