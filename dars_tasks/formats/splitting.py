"""Splitting delimited text into cells while keeping count of physical lines.

Polars parses fast but says nothing of lines or of a row's length, and misreads a stray quote. So it gets only blocks
whose quotes are shown to be regular; any other block is split here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from .grid import OPEN_QUOTE, PADDING, TOO_MANY_CELLS, positions
from .limits import CELL_CHARACTERS

_QUOTE, _NEWLINE = b'"\n'


@dataclass(frozen=True)
class Split:
    rows: pl.DataFrame  # `line` from 0, `cells` (how many the row has), `flaw` and the cells by position
    rest: bytes  # a last row whose quoted cell goes on in the next block
    lines: int


def split_block(block: bytes, delimiter: str, width: int, *, last: bool) -> Split:
    """Split a block that ends with a line end."""
    return _split_regular(block, delimiter, width) or _split_any(block, delimiter, width, last=last)


def records(text: str, delimiter: str, *, last: bool = True) -> Iterator[tuple[int, int, list[str] | None]]:
    """Each row's first line from 0, the offset of its end, and its cells, or None if it has an unclosed quote.

    Unless the text is the `last`, it stops before a row whose quoted cell may yet be closed.
    """
    space, stop = " " if delimiter != " " else "\\0", re.escape(delimiter)
    cell = re.compile(
        rf'[{space}]*+"((?:[^"]++|"")*+)"[{space}]*+(?=[{stop}\n])'  # quoted
        rf'|([{space}]*+(?:"[^"{stop}\n]++"(?!")|(?!"))[^{stop}\n]*+)'  # bare, such as 5" pipe or "Pro" plan
    )
    unfinished = re.compile(rf'[{space}]*+"(?:[^"]++|"")*+\Z')
    start = line = 0
    while start < len(text):
        end = text.index("\n", start)
        cells: list[str] | None
        if text.find('"', start, end) < 0:
            cells = text[start:end].split(delimiter)
        else:
            cells, at = [], start
            while match := cell.match(text, at):
                cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
                at = match.end() + 1
                if text[at - 1] == "\n":
                    end = at - 1
                    break
            else:
                if not last and len(text) - at <= CELL_CHARACTERS and unfinished.match(text, at):
                    return
                cells = None
        yield line, end + 1, cells
        line += text.count("\n", start, end + 1)
        start = end + 1


def _split_any(block: bytes, delimiter: str, width: int, *, last: bool) -> Split:
    text, end = block.decode(), 0
    rows, blanks = [], [""] * width
    for line, end, cells in records(text, delimiter, last=last):  # noqa: B007 - the last end is needed below
        if cells is None:
            rows.append((line, width, OPEN_QUOTE, *blanks))
        elif len(cells) == width:
            rows.append((line, width, None, *cells))
        else:
            flaw = TOO_MANY_CELLS if "".join(cells[width:]).strip(PADDING) else None
            rows.append((line, len(cells), flaw, *(cells + blanks)[:width]))
    schema = {"line": pl.UInt32, "cells": pl.UInt32, "flaw": pl.String} | dict.fromkeys(positions(width), pl.String)
    return Split(pl.DataFrame(rows, schema, orient="row"), text[end:].encode(), text.count("\n", 0, end))


def _split_regular(block: bytes, delimiter: str, width: int) -> Split | None:
    """None unless every quote opens a cell, closes it or is doubled inside it."""
    if not delimiter.isascii():
        return None
    data, stop = np.frombuffer(block, np.uint8), ord(delimiter)
    quoted = b'"' in block
    special = (data == stop) | (data == _NEWLINE)
    if quoted:
        special |= data == _QUOTE
    places = np.flatnonzero(special)
    marks = data[places]
    if quoted:
        quotes = places[marks == _QUOTE]
        if len(quotes) % 2 or not (special[quotes[::2] - 1].all() and special[quotes[1::2] + 1].all()):
            return None
        outside = ~np.logical_xor.accumulate(marks == _QUOTE) & (marks != _QUOTE)
        next_lines = np.flatnonzero(outside[marks == _NEWLINE]) + 1
        marks = marks[outside]
    ends = np.flatnonzero(marks == _NEWLINE)
    if not quoted:
        next_lines = np.arange(1, len(ends) + 1)
    counts = np.diff(ends, prepend=-1)
    widest = max(width, int(counts.max()))
    if widest > width + 8:
        return None
    names = positions(widest)
    header = delimiter.join(names).encode() + b"\n"
    cells = pl.read_csv(header + block, separator=delimiter, infer_schema=False)
    if cells.height != len(ends):
        return None
    overflows = pl.any_horizontal(False, *(pl.col(name).str.strip_chars(PADDING) != "" for name in names[width:]))
    rows = cells.select(
        pl.Series("line", np.concatenate([[0], next_lines[:-1]]), pl.UInt32),
        pl.Series("cells", counts, pl.UInt32),
        pl.when(overflows).then(pl.lit(TOO_MANY_CELLS)).alias("flaw"),
        *names[:width],
    )
    return Split(rows, b"", int(next_lines[-1]))
