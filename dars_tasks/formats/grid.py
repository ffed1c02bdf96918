"""What every format is read into: text cells by position, with each row's line and what is wrong with its shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from ..domain.findings import Finding
from .header import Header

BATCH_CELLS = 4_000_000
PADDING = " \t\n\r\x0b\x0c\x00\x1a\x85\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"  # trimmed from every cell

UNEVEN = "has fewer or more cells than the other rows; missing ones were read as blank, so check that none has shifted"
SWALLOWING = "has a quoted cell that seems to hold whole rows; check for stray quotes"
LIKE_HEADER = "is the same as the header, and was read as yes in every column; if it starts another export, remove it"
# A row with one of these is used, with a warning.
DOUBTS = {UNEVEN: "uneven_rows", SWALLOWING: "swallowed_rows", LIKE_HEADER: "like_header"}
TOO_MANY_CELLS = "has more cells than the header; put quotes around a cell that holds the delimiter"
OPEN_QUOTE = "has a quote that is not closed; close it, and double each quote inside a quoted cell"
NOT_JSON = "is not a JSON object; write one complete object per line"
COLUMNS_DISAGREE = "has different values in two columns of the same name; rename or remove one column"
REPEATED_HEADER = "repeats the header"


@dataclass
class Grid:
    """A table below its header. Each batch has `line`, `flaw` and a text column per header cell: `0`, `1`, ..."""

    format: str
    header: Header
    batches: Iterator[pl.DataFrame] = field(default_factory=lambda: iter(()))
    encoding: str | None = None
    guessed_at: int | None = None  # the first line whose encoding is a guess
    delimiter: str | None = None
    sheet: str | None = None
    lines: int | None = None  # of a delimited file read to a clean end, after which a longer version can be resumed


def is_sound(flaw: pl.Expr) -> pl.Expr:
    return flaw.fill_null("").is_in(["", *DOUBTS])


def doubt_warning(flaw: str, file: str, lines: pl.Series) -> Finding:
    message = f"This row{f', the first of {len(lines):,},' * (len(lines) > 1)} {flaw}."
    return Finding("warning", DOUBTS[flaw], message, file, lines[0], len(lines))


def positions(width: int) -> list[str]:
    return [str(position) for position in range(width)]


def in_batches(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Batches of a frame that has `line` and text by position."""
    return rows.with_columns(flaw=pl.lit(None, pl.String)).iter_slices(max(1, BATCH_CELLS // (rows.width + 1)))


def text(cells: pl.Expr) -> pl.Expr:
    return cells.fill_null("").str.strip_chars(PADDING)


def trimmed(cells: Sequence[str | None]) -> list[str]:
    return [(cell or "").strip(PADDING) for cell in cells]
