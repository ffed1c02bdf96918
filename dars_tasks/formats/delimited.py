"""CSV and TSV files: which delimiter, where the header is, and the rows below it."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import numpy as np
import polars as pl

from ..settings.reading import TableSettings
from . import limits
from .decoding import Text, count_lines
from .grid import OPEN_QUOTE, SWALLOWING, UNEVEN, Grid, positions, trimmed
from .header import Layout, Row
from .source import BLOCK_BYTES, Source
from .splitting import records, split_block
from .top_rows import find_header, no_header, open_list, rank

_DELIMITERS = (",", ";", "\t", "|")
_NO_DELIMITER = "\x1f"
_SAMPLE_BYTES = 2**20


def read_delimited(source: Source, settings: TableSettings, layout: Layout, after_line: int = 0) -> Grid:
    """`after_line` skips lines that have been read before."""
    text = Text(source, settings.encoding)
    sample = next(text.blocks(_SAMPLE_BYTES), b"").decode() + "\n"
    hint = re.match(r'"?sep=([^\w"\n])"?\n', sample)  # Excel's own way to name the delimiter
    candidates = (settings.delimiter,) if settings.delimiter else (hint[1],) if hint else _DELIMITERS
    skipped = max(settings.skip_rows, bool(hint))
    tops = {delimiter: _top(sample, delimiter, skipped) for delimiter in candidates}
    ragged = not settings.header and bool(open_list(layout) or layout.every_column)
    if settings.header:
        headers = {delimiter: find_header(top, layout, settings.header) for delimiter, top in tops.items()}
        delimiter = max(
            tops, key=lambda it: (rank(headers[it]), layout.nameless and _regularity(tops[it]), len(headers[it].cells))
        )
        header = headers[delimiter]
    else:
        delimiter = _of_lists(tops, layout) if open_list(layout) else max(tops, key=lambda it: _regularity(tops[it]))
        width = _widest(text, delimiter) if ragged and tops[delimiter] else _usual_width(tops[delimiter])
        header = no_header(min(width, limits.COLUMNS + 1), layout, skipped)
    if header.score <= (layout.nameless or header.numbered) and "\0" in sample:
        raise source.error("format", "This is not a table. Save it as CSV, TSV, xlsx, Parquet or JSON Lines.")
    single = len(header.cells) == 1
    grid = Grid("tsv" if delimiter == "\t" else "csv", header, delimiter=None if single else delimiter)
    grid.batches = _batches(text, grid, _NO_DELIMITER if single else delimiter, after_line, ragged=ragged)
    return grid


def _top(sample: str, delimiter: str, skipped: int) -> list[Row]:
    rows = islice(records(sample.split("\n", skipped)[-1], delimiter), limits.HEADER_ROWS)
    return [(skipped + line + 1, trimmed(cells)) for line, _, cells in rows if cells and cells != [""]]


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _regularity(rows: list[Row]) -> tuple[int, int]:
    """Where no name reveals the delimiter, it is the one that splits the most rows into the same number of cells."""
    width = _usual_width([row for row in rows if len(row[1]) > 1])
    return sum(len(cells) == width for _, cells in rows), width


def _of_lists(tops: dict[str, list[Row]], layout: Layout) -> str:
    """Lists differ in length, so it is the one that splits the most rows."""
    split = {delimiter: sum(len(cells) > 1 for _, cells in top) for delimiter, top in tops.items()}
    return max(split, key=lambda it: split[it] * (2 if it == layout.separator and not layout.columns else 1))


def _widest(text: Text, delimiter: str) -> int:
    """At most so many cells are on any line."""
    most = 0
    for block in text.blocks():
        data = np.frombuffer(block + b"\n", np.uint8)
        before = np.searchsorted(np.flatnonzero(data == delimiter.encode()[-1]), np.flatnonzero(data == ord("\n")))
        most = max(most, int(np.diff(before, prepend=0).max()))
    return most + 1


def _batches(text: Text, grid: Grid, delimiter: str, after_line: int, *, ragged: bool) -> Iterator[pl.DataFrame]:
    header = grid.header
    width, skip = len(header.cells), max(after_line, header.line - 1 if header.line else header.end)
    size = BLOCK_BYTES // (1 + ragged * width // 8)  # short rows are padded to the longest
    lines, rest, resumable = 0, b"", True
    for block, following in pairwise(chain(text.blocks(size), [None])):
        assert block is not None
        if not block.endswith(b"\n"):
            block, resumable = block + b"\n", False
        if lines < skip:
            skipped = min(skip - lines, count := count_lines(block))
            block = b"" if skipped == count else block.split(b"\n", skipped)[-1]
            lines += skipped
        if not rest + block:
            continue
        split = split_block(rest + block, delimiter, width, last=following is None)
        rows = split.rows.with_columns(pl.col("line") + lines + 1).filter(pl.col("line") > header.end)
        lines, rest = lines + split.lines, split.rest
        resumable = resumable and not (rows["flaw"] == OPEN_QUOTE).any()  # more text could close the quote
        multiline = split.lines > split.rows.height
        yield rows.drop("cells") if ragged else _mark_doubts(rows, width, delimiter, multiline=multiline)
    grid.encoding, grid.guessed_at, grid.lines = text.encoding, text.guessed_at, lines if resumable else None


def _mark_doubts(rows: pl.DataFrame, width: int, delimiter: str, *, multiline: bool) -> pl.DataFrame:
    count, cells = pl.col("cells"), pl.col(positions(width))
    # A delimiter at the end of every row is a habit of the export. On one row, it may be a shifted cell.
    doubts = [pl.when((count < width) | ((count > width) & (count != count.median()))).then(pl.lit(UNEVEN))]
    if multiline and width > 1:
        # Two stray quotes in one column make a legal cell, with a row's worth of delimiters for each line end.
        ends, stops = (cells.str.count_matches(mark, literal=True) for mark in ("\n", delimiter))
        doubts.append(pl.when(pl.any_horizontal((ends > 0) & (stops == ends * (width - 1)))).then(pl.lit(SWALLOWING)))
    return rows.with_columns(flaw=pl.coalesce("flaw", *doubts)).drop("cells")
