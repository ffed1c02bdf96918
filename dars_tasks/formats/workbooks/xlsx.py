"""Reading the sheets of an xlsx file with fastexcel."""

import io
import zipfile
from functools import partial

import fastexcel
import polars as pl

from .. import limits
from ..grid import position_names
from ..header import TopRow
from ..source import Source
from ..typed import float_text
from .sheet import EXACT_BELOW, Sheet, scattered_error, top_row
from .xlsx_repair import XlsxRepairs, repair_xlsx


def xlsx_sheets(source: Source, content: bytes, parts: dict[str, bytes], workbook_part: str) -> list[Sheet]:
    """Return the sheets of an xlsx file.

    `parts` is `content` unpacked, and `workbook_part` names the part that lists the sheets.
    """
    repairs = repair_xlsx(parts, workbook_part)
    if repairs.changed_parts:
        content = _zipped(parts | repairs.changed_parts)
    workbook = fastexcel.read_excel(content)
    reader = _XlsxReader(source, workbook, repairs)
    return [
        Sheet(
            name,
            visible=name not in repairs.hidden,
            read_top=partial(reader.read_top, name),
            read_cells=partial(reader.read_cells, name),
            from_1904=repairs.from_1904,
        )
        for name in workbook.sheet_names
    ]


def _zipped(parts: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


class _XlsxReader:
    """Reads the cells of a repaired workbook as text, under the lines that they have in the user's file."""

    def __init__(self, source: Source, workbook: fastexcel.ExcelReader, repairs: XlsxRepairs) -> None:
        self._source = source
        self._workbook = workbook
        self._repairs = repairs

    def read_top(self, sheet: str, skipped: int) -> list[TopRow]:
        """Return a sheet's first rows below so many lines."""
        texts, margin = self._load(sheet, "string", skipped + limits.HEADER_ROWS)
        rows = self._by_line_and_position(sheet, texts, margin)
        return [top_row(line, cells) for line, *cells in rows.iter_rows() if line > skipped]

    def read_cells(self, sheet: str, width: int | None) -> pl.DataFrame:
        """Return a sheet's `line` and its first `width` columns, or all of them.

        The sheet is loaded three times. fastexcel rounds the numbers that it turns into text, so they are taken from a
        load as floats. That load also converts texts that look like numbers, but a load as booleans does not.
        """
        if sheet in self._repairs.scattered:
            raise scattered_error(self._source, sheet)
        texts, margin = self._load(sheet, "string")
        numbers, _ = self._load(sheet, "float")
        booleans, _ = self._load(sheet, "boolean")
        columns = []
        for text, number, boolean in zip(texts, numbers, booleans, strict=True):
            is_number = boolean.is_not_null() & number.is_not_null() & ~text.is_in(["true", "false"])
            exact = float_text(pl.lit(number), EXACT_BELOW)
            columns.append(pl.when(is_number).then(exact).otherwise(text).alias(text.name))
        rows = self._by_line_and_position(sheet, pl.select(columns), margin)
        if width:
            return rows.select("line", *position_names(width))
        return rows

    def _load(self, sheet: str, dtype: fastexcel.DType, rows: int | None = None) -> tuple[pl.DataFrame, int]:
        """Load a sheet's cells as one type. Also return the margin: the number of empty columns skipped on the left."""
        loaded = self._workbook.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)
        cells = loaded.to_polars()
        return cells, min((column.absolute_index for column in loaded.selected_columns), default=0)

    def _by_line_and_position(self, sheet: str, cells: pl.DataFrame, margin: int) -> pl.DataFrame:
        """Add `line` to loaded cells, put the margin back, and name the columns by position."""
        lines = self._repairs.original_lines.get(sheet, range(1, cells.height + 1))[: cells.height]
        return pl.DataFrame([pl.Series("line", lines, pl.UInt32)]).with_columns(
            *(pl.lit(None, pl.String).alias(position) for position in position_names(margin)),
            *(column.alias(str(position)) for position, column in enumerate(cells, start=margin)),
        )
