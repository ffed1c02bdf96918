"""Which sheet of a workbook holds the table, and which of its cells."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from string import ascii_uppercase
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from ...domain.catalog import match_key
from ...domain.findings import suggestion
from ...settings.reading import TableSettings
from .. import limits
from ..grid import Grid, in_batches
from ..header import Header, Layout
from ..numbers import EXACT
from ..source import ZIP, Source
from ..top_rows import find_header, no_header, rank
from .ods import opendocument_sheets
from .sheet import UNCOMPUTED, Sheet
from .xlsx import xlsx_sheets

_DAYS_TO_1904 = 1462
_DAMAGE = (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ParseError)


def read_workbook(source: Source, settings: TableSettings, layout: Layout) -> Grid:
    content = source.read()
    format_ = "ods" if b"opendocument" in content[:200] else "xlsx"
    try:
        format_, sheets = _sheets(source, content)
        if not sheets:
            return Grid(format_, find_header([], layout))
        sheet, header = _choose(source, sheets, settings, layout)
        if header.complete:
            return Grid(format_, header, _rows(source, sheet, header, layout), sheet=sheet.name)
        # A header may be missing because it is a formula.
        tops = (cell for line, cells in sheet.top(settings.skip_rows) if line <= header.end for cell in cells)
        _refuse_uncomputed(source, sheet, pl.DataFrame([pl.Series(tops, dtype=pl.String)]))
        return Grid(format_, header, sheet=sheet.name)
    except (*_DAMAGE, KeyError, ValueError):
        raise source.broken(format_) from None


def _sheets(source: Source, content: bytes) -> tuple[str, list[Sheet]]:
    if not content.startswith(ZIP):
        from .xls import old_excel_sheets  # few need its library

        return "xls", old_excel_sheets(source, content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        source.check_size(sum(part.file_size for part in archive.infolist()), len(content), limits.WORKBOOK_BYTES)
        names = archive.namelist()
        if book := min((name for name in names if name.endswith("workbook.xml")), key=len, default=None):
            return "xlsx", xlsx_sheets(source, content, {name: archive.read(name) for name in names}, book)
        if "content.xml" in names:
            return "ods", opendocument_sheets(source, archive.read("content.xml"))
    raise source.error("format", "This is a zip archive but no workbook. Unpack it, or save it as xlsx or CSV.")


def _choose(source: Source, sheets: list[Sheet], settings: TableSettings, layout: Layout) -> tuple[Sheet, Header]:
    if settings.sheet is not None:
        sheets = [_named(source, sheets, settings.sheet)]
    headers = {sheet: _header(sheet, settings, layout) for sheet in sheets}
    fitting = [sheet for sheet in sheets if headers[sheet].complete]
    fitting = [sheet for sheet in fitting if sheet.visible] or fitting
    for name in (layout.table, *layout.sheets):
        fitting = [sheet for sheet in fitting if match_key(sheet.name) == name] or fitting
    if len(fitting) > 1:
        names = ", ".join(repr(sheet.name) for sheet in fitting)
        raise source.error("sheet", f"The sheets {names} all fit. Choose one with `sheet` in [{layout.table}].")
    sheet = fitting[0] if fitting else max(sheets, key=lambda sheet: rank(headers[sheet]))
    return sheet, headers[sheet]


def _named(source: Source, sheets: list[Sheet], wanted: str | int) -> Sheet:
    for sheet in sheets:
        if match_key(sheet.name) == match_key(str(wanted)):
            return sheet
    if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
        return sheets[wanted - 1]
    names = [sheet.name for sheet in sheets]
    hint = suggestion(str(wanted), names) or f" Set `sheet` to one of {', '.join(map(repr, names))}."
    raise source.error("sheet", f"There is no sheet {wanted!r}.{hint}")


def _header(sheet: Sheet, settings: TableSettings, layout: Layout) -> Header:
    top = sheet.top(settings.skip_rows)
    if settings.header:
        return find_header(top, layout, settings.header)
    return no_header(
        sheet.cells(None).width - 1 if any(any(cells) for _, cells in top) else 0, layout, settings.skip_rows
    )


def _rows(source: Source, sheet: Sheet, header: Header, layout: Layout) -> Iterator[pl.DataFrame]:
    used, line = header.used(layout), pl.col("line")
    # A note beside the table makes no row of it.
    width = 1 + max([*used, *header.others])
    rows = sheet.cells(width)
    titles, rows = (
        rows.filter(line.is_between(header.line or header.end + 1, header.end)),
        rows.filter(line > header.end),
    )
    # Over a column that holds anything, a formula could be the header of any.
    _refuse_uncomputed(source, sheet, titles.select(str(at) for at in header.others if rows[str(at)].count()))
    _refuse_uncomputed(source, sheet, rows.select(map(str, used)))
    if sheet.from_1904:
        dates = {str(position) for name in layout.dates for position in header.found.get(name, ())}
        rows = rows.with_columns(_from_1900(pl.col(position)) for position in dates)
    cells = pl.exclude("line")
    rows = rows.filter(pl.any_horizontal(~cells.str.starts_with(UNCOMPUTED))).with_columns(
        cells.str.replace(f"^{UNCOMPUTED}.*", "#UNCOMPUTED!"),
        *(pl.lit(None, pl.String).alias(str(position)) for position in range(width, len(header.cells))),
    )
    return in_batches(rows)


def _refuse_uncomputed(source: Source, sheet: Sheet, cells: pl.DataFrame) -> None:
    marks = [mark[1:] for column in cells for mark in column.filter(column.str.starts_with(UNCOMPUTED))]
    if marks:
        line, _, cell = min((int(mark.lstrip(ascii_uppercase)), len(mark), mark) for mark in marks)
        message = (
            f"The cell {cell} of the sheet {sheet.name!r}{f', the first of {len(marks):,},' * (len(marks) > 1)} holds "
            "a formula that was never computed. Open the workbook in a spreadsheet program, recalculate it "
            "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or write values in place of formulas."
        )
        raise source.error("uncomputed_formula", message, line)


def _from_1900(day: pl.Expr) -> pl.Expr:
    """The libraries mind the date system only in cells that are formatted as dates, not in bare day numbers."""
    number = day.str.extract(rf"^(\d{{5}})(?:[.,]\d+)?{EXACT}?$").cast(pl.Int32)
    return pl.coalesce((number + _DAYS_TO_1904).cast(pl.String) + day.str.slice(5), day)
