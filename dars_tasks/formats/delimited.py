"""CSV and TSV files: which delimiter, where the header is, and the rows below it."""

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import polars as pl

from ..settings.reading import TableSettings
from . import limits
from .decoding import Text, count_lines
from .grid import OPEN_QUOTE, SWALLOWING, UNEVEN, Grid, positions, trimmed
from .header import Header, Layout, find_header, rank
from .source import Source
from .splitting import records, split_block

_DELIMITERS = (",", ";", "\t", "|")
_NO_DELIMITER = "\x1f"
_SAMPLE_BYTES = 2**20


def read_delimited(source: Source, settings: TableSettings, layout: Layout, after_line: int = 0) -> Grid:
    """`after_line` skips lines that have been read before."""
    text = Text(source, settings.encoding)
    sample = next(text.blocks(_SAMPLE_BYTES), b"").decode() + "\n"
    hint = re.match(r'"?sep=([^\w"\n])"?\n', sample)  # Excel's own way to name the delimiter
    candidates = (settings.delimiter,) if settings.delimiter else (hint[1],) if hint else _DELIMITERS
    headers = {delimiter: _header(sample, delimiter, layout) for delimiter in candidates}
    delimiter = max(headers, key=lambda candidate: (rank(headers[candidate]), len(headers[candidate].cells)))
    header = headers[delimiter]
    if not header.score and "\0" in sample:
        raise source.error("format", "This is not a table. Save it as CSV, TSV, xlsx, Parquet or JSON Lines.")
    single = len(header.cells) == 1
    grid = Grid("tsv" if delimiter == "\t" else "csv", header, delimiter=None if single else delimiter)
    grid.batches = _batches(text, grid, _NO_DELIMITER if single else delimiter, after_line)
    return grid


def _header(sample: str, delimiter: str, layout: Layout) -> Header:
    rows = islice(records(sample, delimiter), limits.HEADER_ROWS)
    return find_header(((line + 1, trimmed(cells)) for line, _, cells in rows if cells), layout)


def _batches(text: Text, grid: Grid, delimiter: str, after_line: int) -> Iterator[pl.DataFrame]:
    width, header_line = len(grid.header.cells), grid.header.line or 1
    skip = max(after_line, header_line - 1)
    lines, rest, resumable = 0, b"", True
    for block, following in pairwise(chain(text.blocks(), [None])):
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
        rows = split.rows.with_columns(pl.col("line") + lines + 1).filter(pl.col("line") > header_line)
        lines, rest = lines + split.lines, split.rest
        resumable = resumable and not (rows["flaw"] == OPEN_QUOTE).any()  # more text could close the quote
        yield _mark_doubts(rows, width, delimiter, multiline=split.lines > split.rows.height)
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
