"""What the negative lines of an export do: take back a purchase, lower its price, or end a subscription."""

import re

import polars as pl

from ...formats.filters import ANY_NEGATIVE
from ...formats.vocabulary import words
from .column import ExportColumn
from .proposal import Proposal
from .subscriptions import choose_date_format, has_subscriptions

_ENDING = re.compile(r"prorat|unused|cancel|terminat|churn|anteilig|kundigung|resili")
_USUAL_DISCOUNTS = [0.05, 0.1, 0.15, 0.2, 0.25]
_LEAST_RENEWALS = 2  # the days on which a customer is billed for an item, on average, if it is a subscription
_PARTLY = 0.999  # of a charge; a credit of more takes all of it back


def propose_refunds_by_amount(proposal: Proposal) -> None:
    """Map the amount as the quantity, if only its sign shows that some purchases were taken back."""
    money = proposal.money
    quantity = proposal.roles.found.get("quantity")
    if not money or not (money.numbers < 0).any():
        return
    reading = proposal.read()
    items = reading.cells(proposal.roles.found["requirement"])
    was_sold = items.is_in(items.filter(money.numbers > 0).unique().implode())  # unlike a discount
    credits = reading.is_sale & (money.numbers < 0) & was_sold
    if not credits.any():
        return
    if not quantity or has_subscriptions(proposal.roles) or not (quantity.numbers < 0).any():
        proposal.mapped["quantity"] = money
        proposal.guesses.note("refunds", f"negative under {money}", "it is mapped as the quantity, to be netted")


def propose_ownership(proposal: Proposal) -> None:
    """Let the latest line decide if credits end subscriptions, and say which credits do not."""
    guesses = proposal.guesses
    reading = proposal.read()
    if proposal.roles.layout != "long" or "date" not in proposal.mapped:
        return
    if not (reading.is_refund & reading.is_sale).any():
        return
    by_amount = proposal.mapped.get("quantity") is proposal.money
    if not has_subscriptions(proposal.roles):
        if by_amount and _is_billed_again_and_again(proposal):
            reason = 'items are billed again and again; if they are subscriptions, which a credit ends, set "latest"'
            guesses.note("ownership", '"net"', reason, sure=False)
        return
    choose_date_format(proposal.mapped["date"], guesses)
    credited = proposal.read(ownership="latest").credited_subscriptions()
    if _propose_seats(proposal, credited):
        return
    partly = credited.filter(pl.col("credited_later").is_between(0, _PARTLY * pl.col("charged"), "none"))
    if by_amount and partly.height and not _speaks_of_ending(proposal):
        answers = ['"latest": a partial credit ends a subscription', '"net": a partial credit leaves it running']
        if _are_reductions(proposal, partly):
            answers.reverse()
        question = "What does a later credit of part of the charge mean?"
        if answers[guesses.choose("ownership", question, answers, "nothing says what it is for")].startswith('"net"'):
            return
        guesses.settings["ownership"] = "latest"
    else:
        guesses.set("ownership", "latest", "these are subscriptions, which a prorated credit ends")
    guesses.set("credits", "discounts", "a smaller credit beside a charge ends nothing")


def _propose_seats(proposal: Proposal, credited: pl.DataFrame) -> bool:
    """Count in seats if some credit is for fewer than were charged. Return whether that is so."""
    guesses = proposal.guesses
    seats, money = proposal.roles.found.get("quantity"), proposal.money
    if not seats:
        return False
    refund = guesses.settings.get("refund", {})
    if money and proposal.mapped["quantity"] is money:
        refund = refund | {str(money.key): [ANY_NEGATIVE]}
    columns = proposal.settings().columns | {"quantity": seats.key}
    in_seats = proposal.read(ownership="latest", columns=columns, refund=refund).credited_subscriptions()
    later, with_it, charged = pl.col("credited_later"), pl.col("credited_with_it"), pl.col("charged")
    if in_seats.filter(later.is_between(0, charged, "none") | ((later == 0) & (with_it != charged))).is_empty():
        return False
    if money and proposal.mapped["quantity"] is money:
        guesses.withdraw("refunds")
        guesses.note("refund", f"negative under {money}", "such a line takes its quantity back")
        guesses.settings["refund"] = refund
    proposal.mapped["quantity"] = seats
    guesses.set("ownership", "latest", "these are subscriptions, which a prorated credit ends")
    undone = credited.filter(later == 0, (with_it / charged).is_between(_PARTLY, 1 / _PARTLY)).height
    reason = "a credit for only some seats ends nothing"
    if undone:
        reason += f"; nor then does a full credit that is dated like its charge, of which there are {undone:,}"
    guesses.set("credits", "seats", reason, sure=not undone)
    return True


def _is_billed_again_and_again(proposal: Proposal) -> bool:
    reading = proposal.read()
    lines = pl.DataFrame({role: reading.cells(proposal.mapped[role]) for role in ("customer", "requirement", "date")})
    charges = lines.filter(reading.is_sale & ~reading.is_refund).unique()
    return charges.height >= _LEAST_RENEWALS * max(1, charges.n_unique(["customer", "requirement"]))


def _speaks_of_ending(proposal: Proposal) -> bool:
    """Tell whether a header, or a text on most credits, says that they are for time that is not used."""
    is_credit = proposal.read().is_refund & proposal.read().is_sale

    def says_so(column: ExportColumn) -> bool:
        texts = column.cells.filter(is_credit).head(100)
        return 2 * sum(bool(_ENDING.search(words(text))) for text in texts) > len(texts)

    return any("prorat" in column.words or says_so(column) for column in proposal.roles.export.columns)


def _are_reductions(proposal: Proposal, partly: pl.DataFrame) -> bool:
    """Tell whether most partial credits are a round percentage, or a price that is also charged, as for one seat."""
    credit = pl.col("credited_later")
    is_round = (credit / pl.col("charged")).round(3).is_in(_USUAL_DISCOUNTS)
    is_a_price = credit.is_in(proposal.mapped["quantity"].numbers.unique().implode())
    return 2 * partly.filter(is_round | is_a_price).height > partly.height
