"""The sheets of an xlsx file."""

import io
import zipfile
from functools import partial

import fastexcel
import polars as pl

from .. import limits
from ..grid import positions
from ..header import Row
from ..source import Source
from ..typed import float_text
from .sheet import EXACT_BELOW, Sheet, plain, scattered
from .xlsx_repair import Mended, mend


def xlsx_sheets(source: Source, content: bytes, parts: dict[str, bytes], book: str) -> list[Sheet]:
    """`parts` is `content` unpacked, and `book` names the one that lists the sheets."""
    mended = mend(parts, book)
    if mended.parts:
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            for name, part in (parts | mended.parts).items():
                archive.writestr(name, part)
        content = copy.getvalue()
    reader = _Reader(source, fastexcel.read_excel(content), mended)
    return [
        Sheet(name, name not in mended.hidden, partial(reader.top, name), partial(reader.cells, name), mended.from_1904)
        for name in reader.book.sheet_names
    ]


class _Reader:
    def __init__(self, source: Source, book: fastexcel.ExcelReader, mended: Mended) -> None:
        self._source, self.book, self._mended = source, book, mended

    def top(self, name: str, skipped: int) -> list[Row]:
        rows = self._numbered(name, *self._load(name, "string", skipped + limits.HEADER_ROWS))
        return [(line, plain(cells)) for line, *cells in rows.iter_rows() if line > skipped]

    def cells(self, name: str, width: int | None) -> pl.DataFrame:
        """fastexcel rounds numbers that it turns into text, and tells them from text only by which can be booleans."""
        if name in self._mended.scattered:
            raise scattered(self._source, name)
        kinds: tuple[fastexcel.DType, ...] = ("string", "float", "boolean")
        (texts, margin), (numbers, _), (truths, _) = (self._load(name, kind, None) for kind in kinds)
        cells = pl.select(
            pl.when(truth.is_not_null() & number.is_not_null() & ~text.is_in(["true", "false"]))
            .then(float_text(pl.lit(number), EXACT_BELOW))
            .otherwise(text)
            .alias(text.name)
            for text, number, truth in zip(texts, numbers, truths, strict=True)
        )
        rows = self._numbered(name, cells, margin)
        return rows.select("line", *positions(width)) if width else rows

    def _load(self, name: str, dtype: fastexcel.DType, rows: int | None) -> tuple[pl.DataFrame, int]:
        """Also how many empty columns on the left were left out."""
        sheet = self.book.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)
        return sheet.to_polars(), min((column.absolute_index for column in sheet.selected_columns), default=0)

    def _numbered(self, name: str, cells: pl.DataFrame, margin: int) -> pl.DataFrame:
        lines = self._mended.lines.get(name, range(1, cells.height + 1))[: cells.height]
        return pl.DataFrame([pl.Series("line", lines, pl.UInt32)]).with_columns(
            *(pl.lit(None, pl.String).alias(position) for position in positions(margin)),
            *(column.alias(str(position)) for position, column in enumerate(cells, start=margin)),
        )
