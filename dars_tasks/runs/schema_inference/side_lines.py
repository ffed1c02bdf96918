"""The lines that go with a purchase and are none themselves: its fee, its tax or its discount."""

import re

import polars as pl

from ...formats.vocabulary import words
from . import header_words
from .column import ExportColumn
from .proposal import Proposal
from .statuses import add_filter
from .subscriptions import has_subscriptions

_MOST_KINDS = 20  # of lines, that one column tells apart
_LARGEST_SHARE = 0.6  # of its purchase, that a side line comes to
_NEARLY_ALL = 0.9
_DISCOUNT = re.compile(r"discount|coupon|promo|voucher|rabatt|nachlass|remise|descuento|desconto|sconto|korting|割引")


def propose_dropping_side_lines(proposal: Proposal) -> None:
    """Drop each kind of line that only ever stands beside a larger line of the same customer, item and day."""
    money = proposal.money
    if not money:
        return
    roles = proposal.roles
    kinds = roles.unassigned(lambda column: 1 < column.distinct <= _MOST_KINDS and not column.is_date)
    lines = None
    is_subscription = has_subscriptions(roles)
    for column in sorted(kinds, key=lambda column: (column.is_number, not column.is_attribute, column.distinct)):
        if column.is_number and (column.is_money_like or column.roles or column.is_attribute or column.distinct > 5):
            continue
        if lines is None:
            lines = _lines(proposal, money)
        sales = lines.with_columns(kind=column.cells).filter("is_sale")
        values = list(dict.fromkeys(_side_kinds(sales, is_subscription) + _kinds_of_charges(sales)))
        if values:
            proposal.deciding.append(column)
            add_filter(proposal, "drop", column, [*values], "these are the fee, tax or discount of another line")
            lines = None


def _lines(proposal: Proposal, money: ExportColumn) -> pl.DataFrame:
    """Return each row's `money`, and whether it `is_beside` a much larger line."""
    reading = proposal.read()
    roles = [role for role in ("customer", "requirement", "order", "date") if role in proposal.mapped]
    lines = pl.DataFrame({role: reading.cells(proposal.mapped[role]) for role in roles})
    lines = lines.with_columns(money=money.numbers, is_sale=reading.is_sale)
    size = pl.col("money").abs()
    is_beside = size <= _LARGEST_SHARE * size.filter("is_sale").max().over(roles)
    return lines.select(
        "requirement", "money", "is_sale", is_beside=(is_beside & (pl.col("customer") != "")).fill_null(False)
    )


def _kinds_of_charges(lines: pl.DataFrame) -> list[str]:
    """Return the kinds such as "Shipping line" whose items are of no other kind, unlike those of shipped orders."""
    kinds = lines["kind"].unique().sort()
    named = [kind for kind in kinds if header_words.CHARGE.fullmatch(re.sub(r" (line|item)$", "", words(kind)))]
    is_named = pl.col("kind").is_in(named)
    if not named or lines.select(is_named.mean()).item() > _LARGEST_SHARE:
        return []
    is_apart = lines.select((is_named.all().over("requirement") | ~is_named).all()).item()
    if not is_apart or lines.filter(~is_named)["requirement"].n_unique() < 2:
        return []
    return named


def _side_kinds(lines: pl.DataFrame, are_subscriptions: bool) -> list[str]:
    measures = {"beside": pl.mean("is_beside"), "is_negative": (pl.col("money") < 0).all()}
    kinds = lines.filter(pl.col("money") != 0).group_by("kind").agg(pl.len(), **measures).sort("kind")
    side = {}
    for kind, rows, beside, is_negative in kinds.rows():
        if (rows > 1 and beside >= _NEARLY_ALL) or (is_negative and _DISCOUNT.search(words(kind))):
            side[kind] = is_negative
    # Where refunds are netted, a discount must be too: the refund is of what was paid after it.
    has_refunds = (lines.filter(~pl.col("kind").is_in(list(side)))["money"] < 0).any()
    return [kind for kind, is_negative in side.items() if are_subscriptions or not (is_negative and has_refunds)]
