"""What the stages of reading share: finding a column that the settings name, and the sign of a quantity."""

from collections import Counter

import polars as pl

from ..formats.grid import text
from ..formats.header import Header
from ..formats.numbers import EXACT

Counts = dict[str, Counter[str]]  # what was seen while a file was read, by topic


def columns_at(header: Header, title: str | int) -> list[str]:
    """The columns of a batch that hold this header, position or column name. None if the file lacks it."""
    places = header.locate(title)
    if not places and isinstance(title, str):
        if title in header.found:
            return [title]
        places = header.locate(int(title)) if title.isdecimal() and int(title) else []
    names = {found[0]: name for name, found in header.found.items() if len(found) == 1}
    return [names.get(place, str(place)) for place in places]


def plain(cell: pl.Expr) -> pl.Expr:
    return text(cell).str.strip_suffix(EXACT)


def is_negative(number: pl.Expr) -> pl.Expr:
    """From the text alone, since the decimal mark is settled later."""
    return number.str.contains(r"^\D*[-(\u2212\u2013][^1-9]*[1-9]|[1-9][^1-9]*-\D*$")


def negated(quantity: pl.Expr) -> pl.Expr:
    """One that is negative already stays so."""
    return (
        pl.when(quantity == "")
        .then(pl.lit("-1"))
        .when(quantity.str.contains(r"^\D*[-(\u2212\u2013]|-\D*$"))
        .then(quantity)
        .otherwise("-" + quantity.str.strip_prefix("+"))
    )
