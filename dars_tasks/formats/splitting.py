"""Splitting delimited text into cells while keeping count of physical lines.

Polars parses fast, but it says nothing of lines or of a row's length, and it misreads a stray quote. So it gets only
blocks whose quotes are shown to be regular. Any other block is split in Python.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .grid import OPEN_QUOTE, PADDING, TOO_MANY_CELLS, position_names
from .limits import CELL_CHARACTERS

_QUOTE = ord('"')
_NEWLINE = ord("\n")
_MOST_SURPLUS_CELLS = 8  # Polars pads every row to the longest, so a block with a much longer row is not given to it


@dataclass(frozen=True)
class SplitBlock:
    """The rows of one block of text."""

    rows: pl.DataFrame  # `line` from 0, `cells` (how many the row has), `flaw` and the cells by position
    rest: bytes  # a last row whose quoted cell goes on in the next block
    lines: int  # how many lines the rows take


def split_block(block: bytes, delimiter: str, width: int, *, last: bool) -> SplitBlock:
    """Split a block that ends with a line end into rows of `width` cells. `last` says that no block follows."""
    return _split_with_polars(block, delimiter, width) or _split_in_python(block, delimiter, width, last=last)


def split_rows(text: str, delimiter: str, *, last: bool = True) -> Iterator[tuple[int, int, list[str] | None]]:
    """Yield each row's first line from 0, the offset just past its end, and its cells.

    A row with an unclosed quote has None for its cells, and takes only its first line. But unless the text is the
    `last` of its file, this stops before a row whose quoted cell may yet be closed.
    """
    space = "\\0" if delimiter == " " else " "  # what may pad a quoted cell; a delimiter cannot
    stop = re.escape(delimiter)
    cell_pattern = re.compile(
        rf'[{space}]*+"(?P<quoted>(?:[^"]++|"")*+)"[{space}]*+(?=[{stop}\n])'
        rf'|(?P<bare>[{space}]*+(?:"[^"{stop}\n]++"(?!")|(?!"))[^{stop}\n]*+)'  # such as 5" pipe or "Pro" plan
    )
    open_to_the_end = re.compile(rf'[{space}]*+"(?:[^"]++|"")*+\Z')
    start = 0
    line = 0
    while start < len(text):
        end = text.index("\n", start) + 1
        cells: list[str] | None
        if text.find('"', start, end) < 0:
            cells = text[start : end - 1].split(delimiter)
        else:
            cells, reached = _split_quoted_row(text, start, cell_pattern)
            if cells is not None:
                end = reached
            elif not last and len(text) - reached <= CELL_CHARACTERS and open_to_the_end.match(text, reached):
                return
        yield line, end, cells
        line += text.count("\n", start, end)
        start = end


def _split_quoted_row(text: str, start: int, cell_pattern: re.Pattern[str]) -> tuple[list[str] | None, int]:
    """Return the cells of the row at `start` and the offset past its end, or None and the offset of a bad cell."""
    cells = []
    offset = start
    while match := cell_pattern.match(text, offset):
        quoted, bare = match.groups()
        if quoted is None:
            cells.append(bare)
        else:
            cells.append(quoted.replace('""', '"'))
        offset = match.end() + 1
        if text[offset - 1] == "\n":
            return cells, offset
    return None, offset


def _split_in_python(block: bytes, delimiter: str, width: int, *, last: bool) -> SplitBlock:
    """Split any block, however irregular its quotes are."""
    text = block.decode()
    blanks = [""] * width
    rows = []
    done = 0
    for line, end, cells in split_rows(text, delimiter, last=last):
        done = end
        if cells is None:
            rows.append((line, width, OPEN_QUOTE, *blanks))
        elif len(cells) == width:
            rows.append((line, width, None, *cells))
        elif "".join(cells[width:]).strip(PADDING):
            rows.append((line, len(cells), TOO_MANY_CELLS, *cells[:width]))
        else:
            rows.append((line, len(cells), None, *(cells + blanks)[:width]))
    schema = {"line": pl.UInt32, "cells": pl.UInt32, "flaw": pl.String} | dict.fromkeys(
        position_names(width), pl.String
    )
    return SplitBlock(pl.DataFrame(rows, schema, orient="row"), text[done:].encode(), text.count("\n", 0, done))


def _split_with_polars(block: bytes, delimiter: str, width: int) -> SplitBlock | None:
    """Split a block quickly, or return None if Polars cannot be trusted with it."""
    if not delimiter.isascii():
        return None
    shapes = _measure_rows(block, delimiter)
    if shapes is None:
        return None
    widest = max(width, int(shapes.cell_counts.max()))
    if widest > width + _MOST_SURPLUS_CELLS:
        return None
    names = position_names(widest)
    header = delimiter.join(names).encode() + b"\n"
    cells = pl.read_csv(header + block, separator=delimiter, infer_schema=False)
    if cells.height != len(shapes.cell_counts):
        return None
    overflows = pl.any_horizontal(False, *(pl.col(name).str.strip_chars(PADDING) != "" for name in names[width:]))
    rows = cells.select(
        pl.Series("line", np.concatenate([[0], shapes.next_lines[:-1]]), pl.UInt32),
        pl.Series("cells", shapes.cell_counts, pl.UInt32),
        pl.when(overflows).then(pl.lit(TOO_MANY_CELLS)).alias("flaw"),
        *names[:width],
    )
    return SplitBlock(rows, b"", int(shapes.next_lines[-1]))


@dataclass(frozen=True)
class _RowShapes:
    """For each row of a block, how many cells it has and on which line, from 0, the next row starts."""

    cell_counts: NDArray[np.intp]
    next_lines: NDArray[np.intp]


def _measure_rows(block: bytes, delimiter: str) -> _RowShapes | None:
    """Measure a block's rows from the places of its delimiters, line ends and quotes alone.

    Return None unless the quotes are regular: each opens a cell, closes it or is doubled inside it.
    """
    data = np.frombuffer(block, np.uint8)
    is_mark = (data == ord(delimiter)) | (data == _NEWLINE)
    if b'"' not in block:
        row_ends = np.flatnonzero(data[np.flatnonzero(is_mark)] == _NEWLINE)
        return _RowShapes(np.diff(row_ends, prepend=-1), np.arange(1, len(row_ends) + 1))

    is_mark |= data == _QUOTE
    offsets = np.flatnonzero(is_mark)
    marks = data[offsets]
    is_quote = marks == _QUOTE
    quotes = offsets[is_quote]
    if len(quotes) % 2:
        return None
    # A doubled quote counts as one that closes and one that opens, each beside another mark.
    opening = quotes[::2]
    closing = quotes[1::2]
    if not (is_mark[opening - 1].all() and is_mark[closing + 1].all()):
        return None
    after_odd_quote = np.logical_xor.accumulate(is_quote)
    outside_quotes = ~after_odd_quote & ~is_quote
    row_ends = np.flatnonzero(marks[outside_quotes] == _NEWLINE)
    next_lines = np.flatnonzero(outside_quotes[marks == _NEWLINE]) + 1
    return _RowShapes(np.diff(row_ends, prepend=-1), next_lines)
