"""An xlsx file in which text stays text, and nothing is lost in silence to the format's limits."""

import io
from collections.abc import Iterator, Mapping, Sequence

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from ..domain.findings import Finding
from .text_formats import cell_text

Rows = Sequence[Sequence[object]]  # the header first

CELL_UNITS = 32_767  # of UTF-16, in which an emoji counts twice
SHEET_ROWS = 1_048_576
_CUT = " [cut: a cell holds no more]"


def workbook(sheets: Mapping[str, Rows]) -> tuple[bytes, list[Finding]]:
    """The content, and a warning for each text that had to be cut."""
    content, warnings = io.BytesIO(), []
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in _fitting(sheets):
            sheet = book.add_worksheet(name)
            sheet.set_row(0, None, bold)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if not isinstance(cell, str | list):
                        sheet.write(row, column, cell)
                        continue
                    text = cell_text(cell)
                    if len(units := text.encode("utf-16-le")) > 2 * CELL_UNITS:
                        warnings.append(_cut_warning(f"{name}!{xl_rowcol_to_cell(row, column)}", text))
                        text = units[: 2 * (CELL_UNITS - len(_CUT))].decode("utf-16-le", errors="ignore") + _CUT
                    sheet.write_string(row, column, text)  # `write` would take some texts for formulas or links
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
            sheet.autofit(400)
    return content.getvalue(), warnings


def _fitting(sheets: Mapping[str, Rows]) -> Iterator[tuple[str, Rows]]:
    """Rows that one sheet cannot hold go on in the next, under the same header."""
    for name, (header, *rows) in sheets.items():
        for number, start in enumerate(range(0, max(len(rows), 1), SHEET_ROWS - 1), start=1):
            yield name if number == 1 else f"{name} {number}", [header, *rows[start : start + SHEET_ROWS - 1]]


def _cut_warning(cell: str, text: str) -> Finding:
    message = (
        f"The text of {cell} has {len(text):,} characters and was cut, since an xlsx cell holds {CELL_UNITS:,}. "
        "Export as CSV or JSON to have it whole."
    )
    return Finding("warning", "text_cut", message)
