"""Which customers of long sales stand for guests: a blank, a word such as `None`, or one id that has far too much."""

import re

import polars as pl

from ...sales.cells import as_toml
from ...sales.guests import NOBODY, NUMBER_FOR_NOBODY
from .column import ExportColumn
from .proposal import Proposal

_OUTLIER = 3  # times the orders of the next customer
_LEAST_ORDERS = 5  # of an outlier; fewer may be chance
_LEAST_SHARE = 0.1  # of all orders, that an outlier has
_LEAST_BATCH = 30  # lines, in the order of the median line
_LEAST_OF_ONE_SHAPE = 4  # ids, beside which a plain word stands out
_FILLER = re.compile(r"\D*(\d)\1{2,}")  # as in 9999 or C0000


def propose_guests(proposal: Proposal) -> None:
    """Let the order stand in for a customer who is blank or a stand-in. Without orders such rows are set aside."""
    roles, guesses = proposal.roles, proposal.guesses
    customer = proposal.mapped.get("customer")
    if roles.layout != "long" or customer is None:
        return
    reading = proposal.read()
    order = proposal.mapped.get("order") or _own_id_of_rows(proposal)
    rows = pl.DataFrame({"customer": reading.cells(customer), "order": pl.int_range(roles.export.height, eager=True)})
    if order:
        rows = rows.with_columns(order=reading.cells(order)).filter(pl.Series(reading.is_sale), pl.col("order") != "")
    else:
        rows = rows.filter(reading.is_sale)
    orders = (
        rows.group_by("customer").agg(orders=pl.col("order").n_unique()).sort("orders", "customer", descending=True)
    )
    stand_ins = _stand_ins(proposal, customer, orders.filter(pl.col("customer") != ""))
    has_blanks = bool(order) and "" in orders["customer"]
    if has_blanks and _are_batches(rows):
        reason = "their orders are several times as long as those of customers, so each sums up many"
        guesses.note("guests", "set aside", reason)
        has_blanks = False
    if not stand_ins and not has_blanks:
        return
    treatment = "their rows name no customer, and are set aside"
    if order:
        treatment = f"each of their orders under {order} counts as a customer"
        proposal.mapped["order"] = order
    if stand_ins and guesses.ask:
        question = f"Does {', '.join(map(as_toml, stand_ins))} under {customer} stand for guests?"
        if guesses.ask(question, ["yes", "no, it is a customer"]):
            stand_ins = []
    is_sure = not stand_ins or bool(guesses.ask)
    guesses.set("guests", [""] * has_blanks + stand_ins, f"these stand for guests; {treatment}", sure=is_sure)


def _are_batches(rows: pl.DataFrame) -> bool:
    """Tell whether the orders without a customer are too long to be those of one guest each."""
    lengths = rows.with_columns(length=pl.len().over("order")).group_by(is_blank=pl.col("customer") == "")
    usual: dict[bool, float] = dict(lengths.agg(pl.median("length")).iter_rows())
    return bool(usual[True] >= max(_LEAST_BATCH, _OUTLIER * usual.get(False, usual[True])))


def _own_id_of_rows(proposal: Proposal) -> ExportColumn | None:
    """Return a column that numbers the rows of priced sales, which then are an order each."""
    roles = proposal.roles
    if not proposal.money or proposal.filled_down or not roles.is_open("order"):
        return None
    ids = roles.unassigned(lambda column: column.is_id_like and column.distinct == roles.export.height)
    return next((column for column in ids if not (column.is_date or column.is_time or column.is_money_like)), None)


def _stand_ins(proposal: Proposal, customer: ExportColumn, orders: pl.DataFrame) -> list[str]:
    """Return the ids that are words for nobody, or have most orders and are the one word among codes, or like 9999."""
    known = orders["customer"].filter(orders["customer"].str.contains(NOBODY)).to_list()
    orders = orders.filter(~pl.col("customer").is_in(known))
    if orders.height < 2:
        return known
    (top, most), (_, next_most) = orders.head(2).rows()
    others = orders["customer"].slice(1)
    for text in orders["customer"].filter(orders["customer"].str.contains(NUMBER_FOR_NOBODY)):
        starts_series = text == "0" and {"1", "2"} <= {*others, top}
        if not starts_series or (text == top and most > 1.5 * next_most):
            known.append(text)
    is_lone_word = not re.search(r"[\d@]", top) and others.str.contains(r"[\d@]").all()
    if is_lone_word and most > 1 and len(others) >= _LEAST_OF_ONE_SHAPE:
        known.append(top)
    total = int(orders["orders"].sum())
    if top in known or most < max(_LEAST_ORDERS, _OUTLIER * next_most, _LEAST_SHARE * total):
        return known
    if _FILLER.fullmatch(top):
        return [*known, top]
    if proposal.money:  # in usage, one large account is usual
        # It may be a real id, which is not to be published with the settings or the warning.
        share = f"the one with {most / total:.0%} of the orders under {customer} is a real customer"
        reason = "if it stands for all guests, list it under `guests`"
        proposal.guesses.note("largest customer", share, reason, sure=False, about=["guests", "columns.customer"])
    return known
