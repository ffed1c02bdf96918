"""Excel workbooks: which sheet, and its cells as text."""

import io
import re
import zipfile
import zlib

import fastexcel
import polars as pl

from ..catalog import match_key
from ..findings import suggestion
from . import limits
from .grid import Grid, in_batches, trimmed
from .header import Layout, find_header, rank
from .source import Source
from .typed import float_text

_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^>]*?)t="e"')
_UNCOMPUTED_CELL = re.compile(rb'<c (r="\w+")(?: s="\d+")?(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_EXACT_BELOW = 1e15  # Excel keeps 15 digits


def read_workbook(source: Source, sheet: str | int | None, layout: Layout) -> Grid:
    try:
        book = fastexcel.read_excel(_errors_as_text(source))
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
        if fitting and (line := grid.header.line):
            grid.batches = in_batches(_cells(book, name).slice(line), line + 1)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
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


def _errors_as_text(source: Source) -> bytes:
    """The workbook with #DIV/0! and uncomputed formulas as text, since fastexcel would read them as blanks."""
    content = source.read()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise source.error("format", "This is a zip archive but no xlsx workbook. Unpack it, or save it as xlsx.")
        source.check_size(sum(part.file_size for part in archive.infolist()), len(content), limits.WORKBOOK_BYTES)
        parts = {name: archive.read(name) for name in archive.namelist()}
    mended = {
        name: _UNCOMPUTED_CELL.sub(rb'<c \1 t="str"><v>#UNCOMPUTED!</v></c>', _ERROR_CELL.sub(rb'\1t="str"', part))
        for name, part in parts.items()
        if "worksheets/" in name and (b't="e"' in part or b"<f>" in part)
    }
    if not mended:
        return content
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name, part in (parts | mended).items():
            archive.writestr(name, part)
    return copy.getvalue()
