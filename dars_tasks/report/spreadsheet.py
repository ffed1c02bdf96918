"""Writes an xlsx file in which text stays text, and nothing is silently lost to the limits of the format."""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from ..domain.findings import Finding
from .text_formats import cell_text

Rows = Sequence[Sequence[object]]  # the header first

# Excel's limits. It measures a cell in UTF-16 code units, of which an emoji takes two.
MAX_CELL_UNITS = 32_767
MAX_SHEET_ROWS = 1_048_576

_BYTES_PER_UNIT = 2
_CUT_MARK = " [cut: a cell holds no more]"
_MAX_COLUMN_PIXELS = 400  # so that one long text does not push the other columns out of view


def workbook(sheets: Mapping[str, Rows]) -> tuple[bytes, list[Finding]]:
    """Return the content of a workbook with these sheets, and a warning for each text that had to be cut."""
    content = io.BytesIO()
    warnings = []
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in _split_long_sheets(sheets):
            sheet = book.add_worksheet(name)
            sheet.set_row(0, None, bold)
            warnings += _write_cells(sheet, rows)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
            sheet.autofit(_MAX_COLUMN_PIXELS)
    return content.getvalue(), warnings


def _split_long_sheets(sheets: Mapping[str, Rows]) -> Iterator[tuple[str, Rows]]:
    """Yield each sheet's name and rows. Rows that one sheet cannot hold go on in the next, under the same header."""
    per_sheet = MAX_SHEET_ROWS - 1
    for name, (header, *rows) in sheets.items():
        yield name, [header, *rows[:per_sheet]]
        for number, start in enumerate(range(per_sheet, len(rows), per_sheet), start=2):
            yield f"{name} {number}", [header, *rows[start : start + per_sheet]]


def _write_cells(sheet: Any, rows: Rows) -> list[Finding]:
    """Write the rows into a worksheet, and return a warning for each text that had to be cut."""
    warnings = []
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if not isinstance(cell, str | list):
                sheet.write(row, column, cell)
                continue
            text = cell_text(cell)
            if len(text.encode("utf-16-le")) > _BYTES_PER_UNIT * MAX_CELL_UNITS:
                warnings.append(_cut_warning(f"{sheet.name}!{xl_rowcol_to_cell(row, column)}", text))
                text = _cut_to_fit(text)
            sheet.write_string(row, column, text)  # `write` would take some texts for formulas or hyperlinks
    return warnings


def _cut_to_fit(text: str) -> str:
    """Return as much of a text as fits into a cell, with a mark. Half a character at the cut is dropped."""
    room = _BYTES_PER_UNIT * (MAX_CELL_UNITS - len(_CUT_MARK))
    return text.encode("utf-16-le")[:room].decode("utf-16-le", errors="ignore") + _CUT_MARK


def _cut_warning(cell: str, text: str) -> Finding:
    message = (
        f"The text of {cell} has {len(text):,} characters and was cut, since an xlsx cell holds {MAX_CELL_UNITS:,}. "
        "Export as CSV or JSON to have it whole."
    )
    return Finding("warning", "text_cut", message)
