"""Excel workbooks: which sheet, and its cells as text."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from string import ascii_uppercase
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from ..domain.catalog import match_key
from ..domain.findings import suggestion
from . import limits
from .grid import Grid, in_batches, trimmed
from .header import Layout, find_header, rank
from .numbers import EXACT
from .source import Source
from .typed import float_text
from .xlsx import UNCOMPUTED, Mended, mend

_DAYS_TO_1904 = 1462
_EXACT_BELOW = 1e15  # Excel keeps 15 digits


def read_workbook(source: Source, sheet: str | int | None, layout: Layout) -> Grid:
    try:
        content, mended = _mended(source)
        book = fastexcel.read_excel(content)
        names = book.sheet_names if sheet is None else [_named(source, book.sheet_names, sheet)]
        tops = {name: _load(book, name, "string", limits.HEADER_ROWS) for name in names}
        headers = {
            name: find_header(enumerate(map(trimmed, top.to_polars().iter_rows()), start=1), layout)
            for name, top in tops.items()
        }
        fitting = [name for name in names if headers[name].complete]
        fitting = [name for name in fitting if tops[name].visible == "visible"] or fitting
        fitting = [name for name in fitting if match_key(name) == layout.table] or fitting
        if len(fitting) > 1:
            message = (
                f"The sheets {', '.join(map(repr, fitting))} all fit. Choose one with `sheet` in [{layout.table}]."
            )
            raise source.error("sheet", message)
        name = fitting[0] if fitting else max(names, key=lambda name: rank(headers[name]))
        grid = Grid("xlsx", headers[name], sheet=name)
        if not fitting:  # perhaps because a header is a formula
            _refuse_uncomputed(source, name, tops[name].to_polars().head(grid.header.line or 1))
        elif name in mended.scattered:
            message = f"The sheet {name!r} has cells scattered far and wide. Copy the table to a sheet of its own."
            raise source.error("limit", message)
        else:
            grid.batches = _rows(source, _cells(book, name), grid, layout, mended)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ParseError, KeyError):
        raise source.broken("xlsx") from None
    return grid


def _named(source: Source, names: list[str], sheet: str | int) -> str:
    for name in names:
        if match_key(name) == match_key(str(sheet)):
            return name
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    hint = suggestion(str(sheet), names) or f" Set `sheet` to one of {', '.join(map(repr, names))}."
    raise source.error("sheet", f"There is no sheet {sheet!r}.{hint}")


def _load(book: fastexcel.ExcelReader, name: str, dtype: fastexcel.DType, rows: int | None) -> fastexcel.ExcelSheet:
    return book.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)


def _cells(book: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    """fastexcel rounds numbers that it turns into text, and tells them from text only by which can be booleans."""
    kinds: tuple[fastexcel.DType, ...] = ("string", "float", "boolean")
    texts, numbers, truths = (_load(book, name, kind, None).to_polars() for kind in kinds)
    return pl.select(
        pl.when(truth.is_not_null() & number.is_not_null() & ~text.is_in(["true", "false"]))
        .then(float_text(pl.lit(number), _EXACT_BELOW))
        .otherwise(text)
        .alias(text.name)
        for text, number, truth in zip(texts, numbers, truths, strict=True)
    )


def _rows(source: Source, cells: pl.DataFrame, grid: Grid, layout: Layout, mended: Mended) -> Iterator[pl.DataFrame]:
    header, sheet = grid.header, grid.sheet or ""
    assert header.line is not None
    titles, cells = cells.slice(header.line - 1, 1), cells.slice(header.line)
    filled = [at for at in header.others if cells.to_series(at).count()]  # whose header could be that of any column
    _refuse_uncomputed(source, sheet, titles[:, filled])
    _refuse_uncomputed(source, sheet, cells[:, header.used(layout)])
    if mended.from_1904:
        dates = {position for name in layout.dates for position in header.found.get(name, ())}
        cells = cells.with_columns(_from_1900(pl.nth(position)) for position in dates)
    # Neither a note beside the table nor a formula that is not used makes a row of it.
    inside = pl.nth(range(max(position for position, title in enumerate(header.cells) if title) + 1))
    is_row = pl.any_horizontal(~inside.str.starts_with(UNCOMPUTED))
    cells = cells.select(pl.when(is_row).then(pl.all().str.replace(f"^{UNCOMPUTED}.*", "#UNCOMPUTED!")))
    batches = in_batches(cells, header.line + 1)
    if sheet not in mended.lines:
        return batches
    lines = pl.Series("line", mended.lines[sheet], pl.UInt32)
    return (batch.with_columns(lines.gather(batch["line"] - 1)) for batch in batches)


def _refuse_uncomputed(source: Source, sheet: str, cells: pl.DataFrame) -> None:
    marks = [mark[1:] for column in cells for mark in column.filter(column.str.starts_with(UNCOMPUTED))]
    if marks:
        line, _, cell = min((int(mark.lstrip(ascii_uppercase)), len(mark), mark) for mark in marks)
        message = (
            f"The cell {cell} of the sheet {sheet!r}{f', the first of {len(marks):,},' * (len(marks) > 1)} holds a "
            "formula that was never computed. Open the workbook in a spreadsheet program, recalculate it "
            "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or write values in place of formulas."
        )
        raise source.error("uncomputed_formula", message, line)


def _from_1900(day: pl.Expr) -> pl.Expr:
    """fastexcel minds the date system only in cells that are formatted as dates, not in bare day numbers."""
    number = day.str.extract(rf"^(\d{{5}})(?:[.,]\d+)?{EXACT}?$").cast(pl.Int32)
    return pl.coalesce((number + _DAYS_TO_1904).cast(pl.String), day)


def _mended(source: Source) -> tuple[bytes, Mended]:
    content = source.read()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = min((name for name in archive.namelist() if name.endswith("workbook.xml")), key=len, default=None)
        if book is None:
            raise source.error("format", "This is a zip archive but no xlsx workbook. Unpack it, or save it as xlsx.")
        source.check_size(sum(part.file_size for part in archive.infolist()), len(content), limits.WORKBOOK_BYTES)
        parts = {name: archive.read(name) for name in archive.namelist()}
    mended = mend(parts, book)
    if not mended.parts:
        return content, mended
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name, part in (parts | mended.parts).items():
            archive.writestr(name, part)
    return copy.getvalue(), mended
