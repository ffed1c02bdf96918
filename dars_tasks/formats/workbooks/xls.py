"""Reading the sheets of an .xls file with xlrd."""

import io
import struct
from collections.abc import Iterator

import xlrd
from xlrd.compdoc import CompDoc

from ..source import Source
from .sheet import FilledCells, Sheet, number_text, sheet_from_cells, uncomputed_text

# Kinds of record in BIFF, the file's binary format. BOF and EOF start and end a substream, such as a sheet.
_FORMULA = 0x06
_BOUNDSHEET = 0x85
_BOF = 0x809
_EOF = 0x0A
_RECORD_HEADER_BYTES = 4  # the record's kind and length

_WORKSHEET = 0  # as a kind of sheet; xlrd leaves out the others, such as charts
_ZERO_RESULT = bytes(8)
_EMPTY_TEXT_RESULT = b"\x03\0\0\0\0\0\xff\xff"
_COMPUTE_ON_OPENING = 0b10  # a flag of a formula
_LIBRARY_BUILD = 0x0DBB  # the build of Excel that xlwt and its like claim to be, as does LibreOffice
_LIBREOFFICE = "Calc"  # what it writes in place of the user's name
_DATES_BELOW = 1e6  # a larger serial number is read as a number, even if it is formatted as a date


def xls_sheets(source: Source, content: bytes) -> list[Sheet]:
    """Return the sheets of an .xls file. One that cannot be opened is an InputError."""
    try:
        with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True) as book:
            uncomputed_cells = _uncomputed_by_sheet(book, content)
            sheets = []
            for number in range(book.nsheets):
                sheet = book.sheet_by_index(number)
                filled = _filled_cells(sheet, book.datemode, uncomputed_cells.get(number, []))
                visible = not sheet.visibility
                from_1904 = book.datemode == 1
                sheets.append(sheet_from_cells(source, sheet.name, filled, visible=visible, from_1904=from_1904))
            return sheets
    except Exception:  # xlrd lets any error of a damaged file through
        message = "This workbook has a password, or is damaged. Save it again with no password, or as CSV."
        raise source.error("format", message) from None


def _filled_cells(sheet: xlrd.sheet.Sheet, date_mode: int, uncomputed_cells: list[tuple[int, int]]) -> FilledCells:
    """Return the texts of a sheet's cells that are not blank, with the formulas that have no result marked."""
    filled: FilledCells = {}
    for row in range(sheet.nrows):
        texts = (_cell_text(cell, date_mode) for cell in sheet.row(row))
        filled[row + 1] = {column: text for column, text in enumerate(texts) if text}
    for row, column in uncomputed_cells:
        filled[row + 1][column] = uncomputed_text(row, column)
    return {line: cells for line, cells in filled.items() if cells}


def _uncomputed_by_sheet(book: xlrd.Book, content: bytes) -> dict[int, list[tuple[int, int]]]:
    """Find the formulas that were never computed, by the number of their sheet.

    xlrd does not tell formulas from plain cells, so this reads the file's BIFF records.
    """
    if book.user_name.strip() == _LIBREOFFICE:  # its results of 0 and "" are true ones, whatever their flags
        return {}
    document = CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    by_library = struct.unpack_from("<H", stream, 8)[0] == _LIBRARY_BUILD
    sheets = [struct.unpack_from("<IxB", stream, offset) for offset in _record_offsets(stream, 0, _BOUNDSHEET)]
    starts = [start for start, kind in sheets if kind == _WORKSHEET]
    return {number: _uncomputed_in_sheet(stream, start, by_library) for number, start in enumerate(starts)}


def _uncomputed_in_sheet(stream: bytes, start: int, by_library: bool) -> list[tuple[int, int]]:
    """Return the row and column of each formula that was never computed, in the sheet that begins at `start`."""
    cells = []
    for offset in _record_offsets(stream, start, _FORMULA):
        row, column, result, flags = struct.unpack_from("<HH2x8sH", stream, offset)
        if result not in (_ZERO_RESULT, _EMPTY_TEXT_RESULT):
            return []  # spreadsheet programs too may ask for computing on opening, but they store some result
        if flags & _COMPUTE_ON_OPENING or (by_library and result == _EMPTY_TEXT_RESULT):
            cells.append((row, column))
    return cells


def _record_offsets(stream: bytes, start: int, wanted: int) -> Iterator[int]:
    """Yield where the data of each record of one kind begins, in the substream that begins at `start`."""
    offset = start
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, offset)
        if kind == wanted:
            yield offset + _RECORD_HEADER_BYTES
        elif kind == _BOF:  # a chart is a sheet within the sheet
            depth += 1
        elif kind == _EOF:
            depth -= 1
        if not depth:
            return
        offset += _RECORD_HEADER_BYTES + length


def _cell_text(cell: xlrd.sheet.Cell, date_mode: int) -> str:
    """Write a cell of any type as text."""
    match cell.ctype:
        case xlrd.XL_CELL_DATE if 1 <= cell.value < _DATES_BELOW:
            return str(xlrd.xldate_as_datetime(cell.value, date_mode).replace(microsecond=0))
        case xlrd.XL_CELL_NUMBER | xlrd.XL_CELL_DATE:
            return number_text(float(cell.value))
        case xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return str(cell.value).encode(errors="replace").decode()
