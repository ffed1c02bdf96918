"""The purchases in a row of list or wide sales, each as `line`, `requirement` and `quantity`."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

import polars as pl

from ..formats.grid import PADDING, trimmed_text
from ..formats.numbers import EXACT
from ..formats.spelling import loose_key
from ..formats.vocabulary import CROSSES, NO, YES, caseless, mark_key, mark_keys
from .cells import is_negative, negated

# Crosses are read as no. If they were meant as yes, nothing is bought, which is an error that says so.
NOT_BOUGHT = NO | CROSSES
# An answer that says why not, such as "No internet service", as `mark_key` spells it.
QUALIFIED_NO = r"^(?:no|not|non|nein|nicht|kein\w*|pas|sans|sin|sem|não|senza|geen|niet|ingen)[ ,(]\D+$"
MULTIPLE = r"^(-?\d{1,9})(?: ?\u00d7 ?| ?[xX] )(\S.*)$|^(.*\S)(?: ?\u00d7 ?| [xX] )(-?\d{1,9})$"  # 2x api, api x 2
_LEADING_COUNT = r"\s*-?\d{1,9}(?: ?\u00d7 ?| ?[xX] )"
_NUMBER_WITH_COMMA = r"^\D*\d{1,3}(,\d{3})+\D*$|\d,0\d"  # 1,000 and 1,00 are no lists


def list_purchases(batch: pl.DataFrame, separator: str, names: Sequence[str]) -> pl.DataFrame:
    """Return a purchase for each member of each row's list. The items in `names` are not taken apart.

    The row's quantity is that of each member, unless it is itself a list of as many.
    """
    members = batch.select("line", "quantity", requirement=_split_lists(batch["requirements"], separator, names))
    if batch["quantity"].str.contains(separator, literal=True).any():
        quantity = pl.col("quantity")
        length = pl.col("requirement").list.len()
        parts = quantity.str.split(separator)
        is_list = (parts.list.len() == length) & ~quantity.str.contains(_NUMBER_WITH_COMMA)
        members = members.with_columns(quantity=pl.when(is_list).then(parts).otherwise(quantity.repeat_by(length)))
        members = members.explode("requirement", "quantity")
    else:
        members = members.explode("requirement")
    members = members.with_columns(pl.col("requirement", "quantity").str.strip_chars(PADDING))
    return _read_multiples(members.filter(pl.col("requirement") != ""), names)


def without_multiple(member: str) -> str:
    """Return the item of a list's member, without a count such as that of "2x api"."""
    if match := re.match(MULTIPLE, member):
        return match[2] or match[3]
    return member


def _read_multiples(members: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """Take the count of a member such as "2x api" for its quantity, unless the whole is an item's name."""
    member = pl.col("requirement")
    known = set(map(loose_key, names))
    multiples = members.select(member.unique()).filter(member.str.contains(MULTIPLE))
    is_unknown = [loose_key(multiple) not in known for multiple in multiples["requirement"]]
    multiples = multiples.filter(pl.Series(is_unknown, dtype=pl.Boolean))
    if multiples.is_empty():
        return members
    groups = member.str.extract_groups(MULTIPLE).struct
    multiples = multiples.with_columns(count=pl.coalesce(groups[0], groups[3]), name=pl.coalesce(groups[1], groups[2]))
    own_quantity = _combined_quantity(pl.col("count"), pl.col("quantity"))
    return members.join(multiples, on="requirement", how="left", maintain_order="left").select(
        "line",
        quantity=pl.when(pl.col("count").is_null()).then("quantity").otherwise(own_quantity),
        requirement=pl.coalesce("name", "requirement"),
    )


def _split_lists(cells: pl.Series, separator: str, names: Sequence[str]) -> pl.Series:
    """Split each cell into its members. Where a run of parts spells a name, the longest such run is one member."""

    @cache
    def key(part: str) -> str:
        return loose_key(part.strip(PADDING + '"'))

    name_by_parts = {tuple(map(key, name.split(separator))): name for name in names if separator in name}
    if not name_by_parts:
        return cells.str.split(separator)
    lengths = sorted(set(map(len, name_by_parts)), reverse=True)

    def first_member(parts: list[str]) -> tuple[str, int]:
        """Return the first member, and how many parts it takes."""
        counts = [""]
        if multiple := re.match(_LEADING_COUNT, parts[0]):
            counts.append(multiple[0])
        for count in counts:
            for length in lengths:
                run = [parts[0].removeprefix(count), *parts[1:length]]
                if name := name_by_parts.get(tuple(map(key, run))):
                    return count + name, length
        return parts[0], 1

    def split(cell: str) -> list[str]:
        parts = cell.split(separator)
        members = []
        while parts:
            member, length = first_member(parts)
            members.append(member)
            del parts[:length]
        return members

    distinct = cells.unique()
    lists = pl.Series(list(map(split, distinct)), dtype=pl.List(pl.String))
    return lists.gather(cells.replace_strict(distinct, range(len(distinct)), return_dtype=pl.UInt32))


def wide_purchases(batch: pl.DataFrame, headers: dict[str, str], not_bought: Sequence[str] = ()) -> pl.DataFrame:
    """Return a purchase for each cell that does not say no. `headers` has that of each column that may be an item.

    A yes, a 1 or the column's own header stands for the row's quantity. Any other cell is a quantity of its own.
    """
    cells = batch.select("line", trimmed_text(pl.col(list(headers))), of_row="quantity")
    cells = cells.unpivot(index=["line", "of_row"], variable_name="column", value_name="cell")
    cell = pl.col("cell")
    of_row = pl.col("of_row")
    cells = cells.filter(cell != "")
    distinct = cells.select(cell.unique()).with_columns(mark=mark_keys(cell))

    def says(marks: Iterable[str]) -> pl.Expr:
        return cell.is_in(distinct.filter(pl.col("mark").is_in(list(marks)))["cell"].implode())

    further_noes = {*map(mark_key, not_bought), *distinct["mark"].filter(distinct["mark"].str.contains(QUALIFIED_NO))}
    says_no = says(NOT_BOUGHT | further_noes)
    for column, header in headers.items():
        # Under the header "None", that word is a tick. But a 0 or an n is no, even for the item of that id.
        if len(header) > 1 and mark_key(header) in NOT_BOUGHT | further_noes:
            says_no &= ~((pl.col("column") == column) & says([mark_key(header)]))
    cells = cells.filter(~says_no).with_columns(requirement=pl.col("column").replace_strict(headers))
    says_yes = says(YES) | (caseless(cell) == caseless(pl.col("requirement")))
    own_quantity = cell
    if (batch["quantity"] != "").any():
        says_yes |= cell.str.contains(f"^1,0{EXACT}?$")
        own_quantity = _combined_quantity(cell, of_row)
    return cells.select("line", "requirement", quantity=pl.when(says_yes).then(of_row).otherwise(own_quantity))


def _combined_quantity(count: pl.Expr, of_row: pl.Expr) -> pl.Expr:
    """Return an item's own count, but negative if its row's quantity is, and zero if that is."""
    row_is_zero = of_row.str.contains(r"^[^1-9]*0[^1-9]*$")
    return pl.when(row_is_zero).then(of_row).when(is_negative(of_row)).then(negated(count)).otherwise(count)
