"""A row of list or wide sales as a record per purchase."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import product

import polars as pl

from ..formats.grid import PADDING, text
from ..formats.numbers import EXACT
from ..formats.spelling import loose_key
from .cells import is_negative, negated

MULTIPLE = r"^(-?\d{1,9})(?: ?\u00d7 ?| ?[xX] )(\S.*)$|^(.*\S)(?: ?\u00d7 ?| [xX] )(-?\d{1,9})$"  # 2x api, api x 2
_COUNT = r"\s*-?\d{1,9}(?: ?\u00d7 ?| ?[xX] )"
YES = ["yes", "y", "true", "t", "x", "checked", "selected", "ja", "oui", "si", "sí", "✓", "✔", "✅", "☑"]
_ZEROS = [zero + mark for zero in ("0", "0.0") for mark in ("", EXACT)]
NO = ["", *_ZEROS, "no", "n", "false", "f", "-", "unchecked", "not selected", "nein", "non", "☐"]
_GROUPED = r"^\D*\d{1,3}(,\d{3})+\D*$|\d,0\d"  # 1,000 and 1,00 are no lists


def listed(batch: pl.DataFrame, separator: str, names: Sequence[str]) -> pl.DataFrame:
    """The row's quantity is that of each member, unless it is itself a list of as many. `names` are not taken apart."""
    members = batch.select("line", "quantity", requirement=_split(batch["requirements"], separator, names))
    if batch["quantity"].str.contains(separator, literal=True).any():
        parts, size = pl.col("quantity").str.split(separator), pl.col("requirement").list.len()
        paired = pl.when((parts.list.len() == size) & ~pl.col("quantity").str.contains(_GROUPED)).then(parts)
        members = members.with_columns(quantity=paired.otherwise(pl.col("quantity").repeat_by(size)))
        members = members.explode("requirement", "quantity")
    else:
        members = members.explode("requirement")
    member = pl.col("requirement")
    members = members.with_columns(pl.col("requirement", "quantity").str.strip_chars(PADDING)).filter(member != "")
    whole = set(map(loose_key, names))
    multiples = members.select(member.unique()).filter(member.str.contains(MULTIPLE))
    multiples = multiples.filter(
        pl.Series([loose_key(one) not in whole for one in multiples["requirement"]], dtype=pl.Boolean)
    )
    if multiples.is_empty():
        return members
    groups = member.str.extract_groups(MULTIPLE).struct
    multiples = multiples.with_columns(count=pl.coalesce(groups[0], groups[3]), name=pl.coalesce(groups[1], groups[2]))
    return members.join(multiples, on="requirement", how="left", maintain_order="left").select(
        "line",
        quantity=pl.when(pl.col("count").is_null())
        .then("quantity")
        .otherwise(_counted(pl.col("count"), pl.col("quantity"))),
        requirement=pl.coalesce("name", "requirement"),
    )


def _split(cells: pl.Series, separator: str, names: Sequence[str]) -> pl.Series:
    """Where a run of parts spells a name, the longest such run is one member."""

    @cache
    def key(part: str) -> str:
        return loose_key(part.strip(PADDING + '"'))

    spelt = {tuple(map(key, name.split(separator))): name for name in names if separator in name}
    if not spelt:
        return cells.str.split(separator)
    lengths = sorted(set(map(len, spelt)), reverse=True)

    def members(cell: str) -> list[str]:
        parts, found = cell.split(separator), []
        while parts:
            multiple = re.match(_COUNT, parts[0])
            for count, length in product(("", multiple[0]) if multiple else ("",), lengths):
                if name := spelt.get(tuple(map(key, [parts[0].removeprefix(count), *parts[1:length]]))):
                    found.append(count + name)
                    del parts[:length]
                    break
            else:
                found.append(parts.pop(0))
        return found

    distinct = cells.unique()
    split = pl.Series(list(map(members, distinct)), dtype=pl.List(pl.String))
    return split.gather(cells.replace_strict(distinct, range(len(distinct)), return_dtype=pl.UInt32))


def ticked(batch: pl.DataFrame, titles: dict[str, str]) -> pl.DataFrame:
    """`titles` has the header of each column that may be an item. A tick or a 1 stands for the row's quantity."""
    cells = batch.select("line", text(pl.col(list(titles))), of_row="quantity")
    cells = cells.unpivot(index=["line", "of_row"], variable_name="requirement", value_name="quantity")
    cells = cells.filter(~pl.col("quantity").is_in(NO)).with_columns(pl.col("requirement").replace_strict(titles))

    def key(name: str) -> pl.Expr:
        return pl.col(name).str.to_lowercase().str.normalize("NFC")

    yes = key("quantity").is_in(YES) | (key("quantity") == key("requirement"))
    count, of_row = pl.col("quantity"), pl.col("of_row")
    if (batch["quantity"] != "").any():
        yes |= count.str.contains(f"^1([.,]0)?{EXACT}?$")
        count = _counted(count, of_row)
    quantity = pl.when(yes).then(of_row).otherwise(count)
    return cells.filter(~key("quantity").is_in(NO)).select("line", "requirement", quantity=quantity)


def _counted(count: pl.Expr, of_row: pl.Expr) -> pl.Expr:
    """An item's own count stands, but it is a refund if its row is, and nothing if its row is."""
    nothing = of_row.str.contains(r"^[^1-9]*0[^1-9]*$")
    return pl.when(nothing).then(of_row).when(is_negative(of_row)).then(negated(count)).otherwise(count)
