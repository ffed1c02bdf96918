"""What the steps of reading share: finding a column that the settings name, and the text and sign of a cell."""

import json
from collections.abc import Sequence

import polars as pl

from ..formats.grid import trimmed_text
from ..formats.header import Header
from ..formats.numbers import EXACT
from ..settings.sales import FilterValue
from .reasons import WORDING, Reason


def batch_columns(header: Header, wanted: str | int) -> list[str]:
    """Return the columns of a batch that hold this header, position or column name; none if the file lacks it."""
    positions = header.locate(wanted)
    if not positions and isinstance(wanted, str):
        if wanted in header.found:
            return [wanted]
        if wanted.isdecimal():  # a key in TOML is text, even if it means a position
            positions = header.locate(int(wanted))
    names = {found[0]: name for name, found in header.found.items() if len(found) == 1}
    return [names.get(position, str(position)) for position in positions]


def item_column(header: Header) -> str:
    """Return the column that says what a row of the long layout is about. Accounts call it `tier`."""
    if "tier" in header.found:
        return "tier"
    return "requirement"


def visible_text(cell: pl.Expr) -> pl.Expr:
    """Return a cell trimmed, and without the mark of having been stored as a number."""
    return trimmed_text(cell).str.strip_suffix(EXACT)


def is_negative(number: pl.Expr) -> pl.Expr:
    """Tell whether a number is negative from its text alone, since the decimal mark is only detected later."""
    return number.str.contains(r"^\D*[-(\u2212\u2013][^1-9]*[1-9]|[1-9][^1-9]*-\D*$")


def negated(quantity: pl.Expr) -> pl.Expr:
    """Give the text of a quantity a minus sign. A blank becomes -1, and one that is negative already stays so."""
    return (
        pl.when(quantity == "")
        .then(pl.lit("-1"))
        .when(quantity.str.contains(r"^\D*[-(\u2212\u2013]|-\D*$"))
        .then(quantity)
        .otherwise("-" + quantity.str.strip_prefix("+"))
    )


def set_aside(batch: pl.DataFrame, rows: pl.Expr | pl.Series, reason: Reason) -> pl.DataFrame:
    """Record in the batch's column `flaw` that these rows are set aside for this reason."""
    return batch.with_columns(flaw=pl.when(rows).then(pl.lit(WORDING[reason])).otherwise("flaw"))


def as_toml(value: FilterValue | Sequence[FilterValue]) -> str:
    """Write a value or a list of values as it stands in the settings."""
    return json.dumps(value, ensure_ascii=False)
