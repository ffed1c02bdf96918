"""What the blanks of long sales mean: a value to fill down, or a row to set aside."""

import math

from ...sales.reasons import Reason
from ...sales.statuses import is_status_header
from ...settings.sales import SalesSettings
from .column import ExportColumn
from .proposal import Proposal

_MOST_NAMED_ONCE = 0.8  # the share of the rows that may name a customer, if blanks are to mean the one above
_SAFE_SHARE_OF_DEFAULT = 0.6  # with more rejected rows, a later export may well fail the default `max_rejected`
_MAX_REJECTED_STEPS = 20  # it is set in steps of 5%, at least one above the share


def propose_fill_down(proposal: Proposal) -> None:
    """Choose the columns to fill down: the headings of groups, or what only an order's or customer's first row has."""
    roles = proposal.roles
    if roles.layout != "long":
        return
    if roles.headings and roles.headings in proposal.mapped.values():
        proposal.filled_down.append(roles.headings)
        proposal.fill_down_reason = "only the heading of a group has it"
    elif "order" in roles.found:
        _fill_within_orders(proposal, roles.found["order"], roles.found["customer"])
        proposal.fill_down_reason = "only the first line of an order has these"
    elif _blanks_mean_the_customer_above(proposal, roles.found["customer"]):
        proposal.filled_down.append(roles.found["customer"])
        proposal.fill_down_reason = "a customer is named only on their first row"


def _fill_within_orders(proposal: Proposal, order: ExportColumn, customer: ExportColumn) -> None:
    lacks_order = ~order.is_filled & proposal.read().is_sale
    if lacks_order.any() and not (lacks_order & customer.is_filled).any():
        proposal.filled_down.append(order)
    orders = proposal.read().cells(order)
    is_further_line = ((orders == orders.shift()) & (orders != "")).fill_null(False)
    statuses_of_orders = proposal.roles.unassigned(
        lambda column: is_status_header(column.header) and not (is_further_line & column.is_filled).any()
    )
    for column in filter(None, [customer, proposal.roles.found.get("date"), *statuses_of_orders]):
        if (is_further_line & ~column.is_filled & column.is_filled.shift()).any():
            proposal.filled_down.append(column)


def _blanks_mean_the_customer_above(proposal: Proposal, customer: ExportColumn) -> bool:
    """Tell whether each customer is named once, above blanks that are theirs too. They may also be guests."""
    if not customer.is_filled[0] or customer.distinct < customer.filled:
        return False
    if customer.filled >= _MOST_NAMED_ONCE * int(proposal.read().is_sale.sum()):
        return False
    question = f"What does a blank under {customer} mean?"
    answers = ["the one above", "a guest"]
    return proposal.guesses.choose("blank customers", question, answers, "none is named twice", ["fill_down"]) == 0


def propose_max_rejected(proposal: Proposal) -> None:
    """Raise `max_rejected` if many rows name no customer or no item.

    A misread quantity or date is not allowed for, since the remedy for that is another setting.
    """
    reading = proposal.read()
    unsplit = proposal.roles.export.unsplit_rows
    rejected = unsplit + int(reading.is_set_aside_for([Reason.NO_CUSTOMER, Reason.NO_REQUIREMENT]).sum())
    share = rejected / max(1, unsplit + int(reading.is_sale.sum()))
    if share > _SAFE_SHARE_OF_DEFAULT * SalesSettings().max_rejected:
        allowed = min(1.0, math.ceil(_MAX_REJECTED_STEPS * share + 1) / _MAX_REJECTED_STEPS)
        reason = f"{share:.0%} of the rows name no customer or no item, and are set aside"
        proposal.guesses.set("max_rejected", allowed, reason, sure=share < 0.5)
