"""The form into which every format is read: text cells by position, with each row's line and flaw.

A row's flaw is what is wrong with its shape, or null. It is worded to follow "This row".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from ..domain.findings import Finding
from .header import Header

BATCH_CELLS = 4_000_000  # bounds the memory that the work on one batch takes
PADDING = " \t\n\r\x0b\x0c\x00\x1a\x85\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"  # trimmed from every cell

# A row with one of these flaws is used, with a warning.
UNEVEN = "has fewer or more cells than the other rows; missing ones were read as blank, so check that none has shifted"
SWALLOWED_ROWS = "has a quoted cell that seems to hold whole rows; check for stray quotes"
LIKE_HEADER = "is the same as the header, and was read as yes in every column; if it starts another export, remove it"
# The check name of each one's warning.
TOLERATED_FLAWS = {UNEVEN: "uneven_rows", SWALLOWED_ROWS: "swallowed_rows", LIKE_HEADER: "like_header"}

# A row with one of these flaws cannot be used.
TOO_MANY_CELLS = "has more cells than the header; put quotes around a cell that holds the delimiter"
OPEN_QUOTE = "has a quote that is not closed; close it, and double each quote inside a quoted cell"
NOT_JSON = "is not a JSON object; write one complete object per line"
COLUMNS_DISAGREE = "has different values in two columns of the same name; rename or remove one column"
REPEATED_HEADER = "repeats the header"


@dataclass
class Grid:
    """A table's header, the rows below it, and how the file was read.

    Each batch of rows has `line`, `flaw` and a text column for each cell of the header, called `0`, `1` and so on.
    The batches can be read only once.
    """

    format: str
    header: Header
    batches: Iterator[pl.DataFrame] = field(default_factory=lambda: iter(()))
    encoding: str | None = None
    first_guessed_line: int | None = None  # the first line whose encoding is a guess
    delimiter: str | None = None
    sheet: str | None = None
    resume_line: int | None = None  # the last line of a delimited file that was read to a clean end
    share_read: float | None = None  # of the file, roughly, while its batches are read; None if that is not known


def is_usable_row(flaw: pl.Expr) -> pl.Expr:
    """Tell which rows can be used: those with no flaw, or with one that only calls for a warning."""
    return flaw.fill_null("").is_in(["", *TOLERATED_FLAWS])


def flaw_warning(flaw: str, file: str, lines: pl.Series) -> Finding:
    """Word one warning for all the lines of a file that are used despite this flaw."""
    subject = "This row"
    if len(lines) > 1:
        subject = f"This row, the first of {len(lines):,},"
    return Finding("warning", TOLERATED_FLAWS[flaw], f"{subject} {flaw}.", file, lines[0], len(lines))


def position_names(width: int) -> list[str]:
    """Return the names of a batch's first `width` text columns: `0`, `1` and so on."""
    return [str(position) for position in range(width)]


def in_batches(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Cut a frame that has `line` and text by position into the batches of a grid, in which no row has a flaw."""
    return rows.with_columns(flaw=pl.lit(None, pl.String)).iter_slices(batch_rows(rows.width - 1))


def batch_rows(width: int) -> int:
    """Return how many rows of so many cells make a batch. Each also has its `line` and its `flaw`."""
    return max(1, BATCH_CELLS // (width + 2))


def trimmed_text(cells: pl.Expr) -> pl.Expr:
    """Trim the padding from a column's cells, and make its nulls blank."""
    return cells.fill_null("").str.strip_chars(PADDING)


def trimmed(cells: Sequence[str | None]) -> list[str]:
    """Trim the padding from a row's cells, and make each None blank."""
    return [(cell or "").strip(PADDING) for cell in cells]
