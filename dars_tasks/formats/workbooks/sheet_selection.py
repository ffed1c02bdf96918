"""Choosing which sheet of a workbook holds the table, and which of its cells."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl
from xlsxwriter.utility import xl_cell_to_rowcol

from ...domain.catalog import match_key
from ...domain.findings import Finding, suggestion
from ...domain.phrases import listed
from ...settings.reading import TableSettings
from .. import limits
from ..errors import UnusableSheetError, WrongTableError
from ..grid import Grid, in_batches
from ..header import Header, TableSpec
from ..numbers import EXACT
from ..source import ZIP, Source
from ..top_rows import find_header, header_rank, numbered_header
from .ods import ods_sheets
from .sheet import UNCOMPUTED, Sheet
from .xlsx import xlsx_sheets

_DAYS_TO_1904 = 1462  # between the origins of the two date systems
_MEDIA_TYPE_BYTES = 200  # an .ods file names its media type within so many bytes of its start
_ERRORS_OF_DAMAGE = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    ParseError,
    KeyError,
    ValueError,
)


def read_workbook(source: Source, settings: TableSettings, spec: TableSpec) -> Grid:
    """Read the sheet that holds the table into a grid. If no sheet has the needed columns, the grid has no rows."""
    content = source.read()
    # This first guess names the format in the error if the file is too damaged to open.
    format_ = "ods" if b"opendocument" in content[:_MEDIA_TYPE_BYTES] else "xlsx"
    try:
        format_, sheets = _format_and_sheets(source, content)
        if not sheets:
            return Grid(format_, find_header([], spec))
        sheet, header = _choose_sheet(source, sheets, settings, spec)
        if header.complete:
            return Grid(format_, header, _batches(source, sheet, header, spec), sheet=sheet.name)
        # A header may be missing because it is a formula.
        rows = [row for row in sheet.read_top(settings.skip_rows) if row.line <= header.end]
        cells = pl.Series([cell for row in rows for cell in row.cells], dtype=pl.String)
        _refuse_uncomputed(source, sheet, cells.to_frame())
        return Grid(format_, header, sheet=sheet.name)
    except _ERRORS_OF_DAMAGE:
        raise source.damage_error(format_) from None


def _format_and_sheets(source: Source, content: bytes) -> tuple[str, list[Sheet]]:
    if not content.startswith(ZIP):
        from .xls import xls_sheets  # few projects need its library

        return "xls", xls_sheets(source, content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        source.check_size(sum(part.file_size for part in archive.infolist()), len(content), limits.WORKBOOK_BYTES)
        names = archive.namelist()
        workbook_parts = [name for name in names if name.endswith("workbook.xml")]
        if workbook_parts:
            parts = {name: archive.read(name) for name in names}
            return "xlsx", xlsx_sheets(source, content, parts, min(workbook_parts, key=len))
        if "content.xml" in names:
            return "ods", ods_sheets(source, archive.read("content.xml"))
    raise source.error("format", "This is a zip archive but no workbook. Unpack it, or save it as xlsx or CSV.")


def _choose_sheet(
    source: Source, sheets: list[Sheet], settings: TableSettings, spec: TableSpec
) -> tuple[Sheet, Header]:
    """Return the sheet that has the needed columns, with its header. If none has, return the one that comes nearest.

    Of several, a visible one is preferred, and then one with a fitting name. If several remain, the user must choose.
    """
    if settings.sheet is not None:
        sheets = [_stated_sheet(source, sheets, settings.sheet)]
    headers = {sheet: _sheet_header(sheet, settings, spec) for sheet in sheets}
    fitting = [sheet for sheet in sheets if headers[sheet].complete]
    if not fitting:
        nearest = max(sheets, key=lambda sheet: header_rank(headers[sheet]))
        return nearest, headers[nearest]
    if visible := [sheet for sheet in fitting if sheet.visible]:
        fitting = visible
    for name in (spec.table, *spec.sheets):
        if named := [sheet for sheet in fitting if match_key(sheet.name) == name]:
            fitting = named
    if len(fitting) > 1:
        names = listed(repr(sheet.name) for sheet in fitting)
        message = f"The sheets {names} all fit. Choose one with `sheet` in [{spec.table}]."
        raise WrongTableError([Finding("error", "sheet", message, source.name)])
    return fitting[0], headers[fitting[0]]


def _stated_sheet(source: Source, sheets: list[Sheet], wanted: str | int) -> Sheet:
    """Return the sheet that has this name or, failing that, this position from 1."""
    for sheet in sheets:
        if match_key(sheet.name) == match_key(str(wanted)):
            return sheet
    if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
        return sheets[wanted - 1]
    names = [sheet.name for sheet in sheets]
    hint = suggestion(str(wanted), names) or f" Set `sheet` to one of {listed(map(repr, names))}."
    message = f"There is no sheet {wanted!r}.{hint}"
    raise WrongTableError([Finding("error", "sheet", message, source.name)])


def _sheet_header(sheet: Sheet, settings: TableSettings, spec: TableSpec) -> Header:
    top_rows = sheet.read_top(settings.skip_rows)
    if settings.header:
        return find_header(top_rows, spec, settings.header)
    width = 0
    if any(any(row.cells) for row in top_rows):
        width = sheet.read_cells(None).drop("line").width
    return numbered_header(width, spec, settings.skip_rows)


def _batches(source: Source, sheet: Sheet, header: Header, spec: TableSpec) -> Iterator[pl.DataFrame]:
    """Read the rows below the header. A formula with no result is an InputError if it could matter."""
    used = header.used(spec)
    width = 1 + max([*used, *header.others])  # so that a note beside the table makes no row of it
    all_rows = sheet.read_cells(width)
    first_header_line = header.line or header.end + 1
    header_rows = all_rows.filter(pl.col("line").is_between(first_header_line, header.end))
    rows = all_rows.filter(pl.col("line") > header.end)

    # Above a column that holds anything, a formula could be the header of any expected column.
    filled_others = [str(position) for position in header.others if rows[str(position)].count()]
    _refuse_uncomputed(source, sheet, header_rows.select(filled_others))
    _refuse_uncomputed(source, sheet, rows.select(map(str, used)))

    if sheet.from_1904:
        dates = {str(position) for name in spec.dates for position in header.found.get(name, ())}
        rows = rows.with_columns(_counted_from_1900(pl.col(column)) for column in dates)
    cells = pl.exclude("line")
    rows = rows.filter(pl.any_horizontal(~cells.str.starts_with(UNCOMPUTED)))
    unread = [pl.lit(None, pl.String).alias(str(position)) for position in range(width, len(header.cells))]
    return in_batches(rows.with_columns(cells.str.replace(f"^{UNCOMPUTED}.*", "#UNCOMPUTED!"), *unread))


def _refuse_uncomputed(source: Source, sheet: Sheet, cells: pl.DataFrame) -> None:
    """Raise an InputError that names the first of these cells to hold a formula with no result, if any does."""
    names: list[str] = []
    for column in cells:
        names.extend(column.filter(column.str.starts_with(UNCOMPUTED)).str.strip_prefix(UNCOMPUTED))
    if not names:
        return
    first = min(names, key=xl_cell_to_rowcol)
    row, _ = xl_cell_to_rowcol(first)
    among = ""
    if len(names) > 1:
        among = f", the first of {len(names):,},"
    message = (
        f"The cell {first} of the sheet {sheet.name!r}{among} holds "
        "a formula that was never computed. Open the workbook in a spreadsheet program, recalculate it "
        "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or write values in place of formulas."
    )
    raise UnusableSheetError([Finding("error", "uncomputed_formula", message, source.name, row + 1)])


def _counted_from_1900(day: pl.Expr) -> pl.Expr:
    """Convert the serial numbers among dates from the 1904 date system to that of 1900.

    The libraries do so themselves only for cells that are formatted as dates.
    """
    whole_days = day.str.extract(rf"^(\d{{5}})(?:[.,]\d+)?{EXACT}?$").cast(pl.Int32)
    fraction = day.str.slice(5)
    return pl.coalesce((whole_days + _DAYS_TO_1904).cast(pl.String) + fraction, day)
