"""What the steps of reading share: finding a column that the settings name, and the text and sign of a cell."""

import json
from collections.abc import Sequence

import polars as pl

from ..formats.header import Header
from ..settings.sales import FilterValue
from .reasons import WORDING, Reason


def item_column(header: Header) -> str:
    """Return the column that says what a row of the long layout is about. Accounts call it `tier`."""
    if "tier" in header.found:
        return "tier"
    return "requirement"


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
