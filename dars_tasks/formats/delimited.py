"""Reading CSV and TSV files: which delimiter they have, where the header is, and the rows below it."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import numpy as np
import polars as pl

from ..settings.reading import TableSettings
from . import limits
from .decoding import TextFile, count_lines
from .grid import OPEN_QUOTE, SWALLOWED_ROWS, UNEVEN, Grid, position_names, trimmed
from .header import Header, TableSpec, TopRow
from .source import BLOCK_BYTES, Source
from .splitting import split_block, split_rows
from .top_rows import find_header, header_rank, numbered_header, unmapped_list_column

_DELIMITERS = (",", ";", "\t", "|")
_NO_DELIMITER = "\x1f"  # splits a table of one column: text does not hold this control character
_DELIMITER_LINE = re.compile(r'"?sep=([^\w"\n])"?\n')  # Excel's own way to name the delimiter, on the first line
_SAMPLE_BYTES = 2**20  # how much of a file's start is searched for the delimiter and the header
_COLUMNS_PER_FULL_BLOCK = 8  # ragged rows are padded to the longest, so wider ones are read in smaller blocks

_TopRows = dict[str, list[TopRow]]  # the first rows, as each possible delimiter splits them


def read_delimited(source: Source, settings: TableSettings, spec: TableSpec, after_line: int = 0) -> Grid:
    """Find the delimiter and header of a text file, and return a grid that reads its rows on demand.

    The rows up to `after_line` are skipped, for a file that has grown since it was last read.
    """
    file = TextFile(source, settings.encoding)
    sample = next(file.blocks(_SAMPLE_BYTES), b"").decode() + "\n"
    candidates: tuple[str, ...] = _DELIMITERS
    skipped = settings.skip_rows
    if named := _DELIMITER_LINE.match(sample):
        candidates = (named[1],)
        skipped = max(skipped, 1)
    if settings.delimiter:
        candidates = (settings.delimiter,)
    top_rows = {delimiter: _top_rows(sample, delimiter, skipped) for delimiter in candidates}

    # With no header to go by, rows that hold a list or unknown columns may be of any length.
    ragged = not settings.header and (unmapped_list_column(spec) is not None or spec.every_column)
    if settings.header:
        delimiter, header = _delimiter_and_header(top_rows, spec, settings.header)
    else:
        delimiter = _delimiter_without_header(top_rows, spec)
        width = _usual_width(top_rows[delimiter])
        if ragged and top_rows[delimiter]:
            width = _greatest_width(file, delimiter)
        header = numbered_header(min(width, limits.COLUMNS + 1), spec, skipped)

    if "\0" in sample and not _names_a_column(header, spec):
        raise source.error("format", "This is not a table. Save it as CSV, TSV, xlsx, Parquet or JSON Lines.")
    grid = Grid("tsv" if delimiter == "\t" else "csv", header)
    if len(header.cells) == 1:
        delimiter = _NO_DELIMITER
    else:
        grid.delimiter = delimiter
    grid.batches = _batches(file, grid, delimiter, after_line, ragged=ragged)
    return grid


def _top_rows(sample: str, delimiter: str, skipped: int) -> list[TopRow]:
    """Split the first rows below the skipped lines, leaving out empty lines and rows with an open quote."""
    below_skipped = sample.split("\n", skipped)[-1]
    rows = islice(split_rows(below_skipped, delimiter), limits.HEADER_ROWS)
    return [TopRow(skipped + line + 1, trimmed(cells)) for line, _, cells in rows if cells and cells != [""]]


def _names_a_column(header: Header, spec: TableSpec) -> bool:
    """Tell whether the header scores more than any row would, which shows that the file is a table."""
    if spec.is_positional or header.numbered:
        return header.score > 1
    return header.score > 0


def _delimiter_and_header(top_rows: _TopRows, spec: TableSpec, height: int) -> tuple[str, Header]:
    """Choose the delimiter that gives the best header, and return both."""
    headers = {delimiter: find_header(rows, spec, height) for delimiter, rows in top_rows.items()}

    def merit(delimiter: str) -> tuple[object, ...]:
        header = headers[delimiter]
        if spec.is_positional:
            return header_rank(header), _regularity(top_rows[delimiter]), len(header.cells)
        return header_rank(header), len(header.cells)

    best = max(headers, key=merit)
    return best, headers[best]


def _delimiter_without_header(top_rows: _TopRows, spec: TableSpec) -> str:
    """Choose the delimiter that splits the rows most regularly or, since lists differ in length, the most rows."""
    if unmapped_list_column(spec) is None:
        return max(top_rows, key=lambda delimiter: _regularity(top_rows[delimiter]))
    votes = {delimiter: sum(len(row.cells) > 1 for row in rows) for delimiter, rows in top_rows.items()}
    if spec.separator in votes and not spec.columns:
        votes[spec.separator] *= 2  # each row is just a list, so the separator of lists is the likeliest
    return max(votes, key=lambda delimiter: votes[delimiter])


def _usual_width(rows: list[TopRow]) -> int:
    """Return the most common number of cells in a row, and the greater one in a tie."""
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _regularity(rows: list[TopRow]) -> tuple[int, int]:
    """Return how many rows were split into the same number of cells, and that number.

    This reveals the delimiter where no header's name does.
    """
    width = _usual_width([row for row in rows if len(row.cells) > 1])
    return sum(len(row.cells) == width for row in rows), width


def _greatest_width(file: TextFile, delimiter: str) -> int:
    """Return an upper bound on the cells in any line of the file. Delimiters within quotes are counted too."""
    most = 0
    for block in file.blocks():
        data = np.frombuffer(block + b"\n", np.uint8)
        delimiters = np.flatnonzero(data == delimiter.encode()[-1])
        line_ends = np.flatnonzero(data == ord("\n"))
        delimiters_per_line = np.diff(np.searchsorted(delimiters, line_ends), prepend=0)
        most = max(most, int(delimiters_per_line.max()))
    return most + 1


def _batches(file: TextFile, grid: Grid, delimiter: str, after_line: int, *, ragged: bool) -> Iterator[pl.DataFrame]:
    """Yield the rows below the header and `after_line`. At the end, note in the grid how the file was read."""
    header = grid.header
    width = len(header.cells)
    # The header itself is split with the rows and then dropped, since a quoted cell of it may span several lines.
    lines_above = header.line - 1 if header.line else header.end
    lines_to_skip = max(after_line, lines_above)
    block_size = BLOCK_BYTES
    if ragged:
        block_size //= 1 + width // _COLUMNS_PER_FULL_BLOCK

    lines_done = 0
    unfinished_row = b""
    resumable = True
    for block, next_block in pairwise(chain(file.blocks(block_size), [None])):
        assert block is not None
        if not block.endswith(b"\n"):
            block += b"\n"
            resumable = False  # more text could continue the last line
        if lines_done < lines_to_skip:
            block, skipped = _skip_lines(block, lines_to_skip - lines_done)
            lines_done += skipped
        block = unfinished_row + block
        if not block:
            continue
        split = split_block(block, delimiter, width, last=next_block is None)
        rows = split.rows.with_columns(pl.col("line") + lines_done + 1).filter(pl.col("line") > header.end)
        lines_done += split.lines
        unfinished_row = split.rest
        if (rows["flaw"] == OPEN_QUOTE).any():
            resumable = False  # more text could close the quote
        if not ragged:
            rows = _mark_odd_rows(rows, width, delimiter, multiline=split.lines > split.rows.height)
        grid.share_read = file.share_read
        yield rows.drop("cells")

    grid.encoding = file.encoding
    grid.first_guessed_line = file.first_guessed_line
    if resumable:
        grid.resume_line = lines_done


def _skip_lines(block: bytes, most: int) -> tuple[bytes, int]:
    """Drop at most so many lines from the start of a block. Return what is left, and how many were dropped."""
    lines = count_lines(block)
    if lines <= most:
        return b"", lines
    return block.split(b"\n", most)[-1], most


def _mark_odd_rows(rows: pl.DataFrame, width: int, delimiter: str, *, multiline: bool) -> pl.DataFrame:
    """Mark the rows that can be used but deserve a warning. `multiline` says that some cell may hold a line end."""
    count = pl.col("cells")
    # A delimiter at the end of every row is a habit of the export. On one row, it may be a shifted cell.
    is_uneven = (count < width) | ((count > width) & (count != count.median()))
    flaws = [pl.when(is_uneven).then(pl.lit(UNEVEN))]
    if multiline and width > 1:
        # Two stray quotes in one column make a legal cell, with a row's worth of delimiters for each line end.
        cells = pl.col(position_names(width))
        line_ends = cells.str.count_matches("\n", literal=True)
        delimiters = cells.str.count_matches(delimiter, literal=True)
        holds_rows = pl.any_horizontal((line_ends > 0) & (delimiters == line_ends * (width - 1)))
        flaws.append(pl.when(holds_rows).then(pl.lit(SWALLOWED_ROWS)))
    return rows.with_columns(flaw=pl.coalesce("flaw", *flaws))
