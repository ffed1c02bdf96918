"""The rows that are refunds or no sales, by a status, a flag or their amount."""

from ...sales.cells import as_toml
from ...sales.statuses import Filters, is_status_header, suggest_filters
from ...settings.sales import FilterValue
from .column import ALWAYS, ExportColumn
from .guesses import about_rows_by
from .proposal import Proposal

_REASONS = {"keep": "the others are no sales", "drop": "these are no sales", "refund": "these are refunds"}
_MOST_STATUS_VALUES = 5  # of a status whose header is in unknown words
_LEAST_USUAL_STATUS = 0.6  # the share of the rows that have its commonest value
_MOST_QUESTIONS = 8  # on the values of one column


def propose_refunds_by_amount(proposal: Proposal) -> None:
    """Map the amount as the quantity, if only its sign shows that some purchases were taken back."""
    money = proposal.money
    quantity = proposal.roles.found.get("quantity")
    if not money or not (money.numbers < 0).any() or (quantity and (quantity.numbers < 0).any()):
        return
    reading = proposal.read()
    items = reading.cells(proposal.roles.found["requirement"])
    was_sold = items.is_in(items.filter(money.numbers > 0).unique().implode())  # unlike a discount
    if (reading.is_sale & (money.numbers < 0) & was_sold).any():
        proposal.mapped["quantity"] = money
        reason = "no quantity is negative, so this is mapped as one"
        proposal.guesses.note("refunds", f"negative under {money}", reason)


def propose_status_filters(proposal: Proposal) -> None:
    """Add the filters that the statuses and flags call for.

    Statuses come before amounts and dates, since an amount that was refunded may be just a part.
    """
    unmapped = proposal.roles.unassigned(lambda column: column not in proposal.mapped.values())
    statuses = [column for column in unmapped if is_status_header(column.header) or _acts_as_status(proposal, column)]
    for column in sorted(statuses, key=lambda column: column.is_number or column.is_date):
        reading = proposal.read()
        cells = reading.cells(column).filter(reading.is_sale & ~reading.is_refund)
        counts = dict(cells.value_counts(sort=True, name="rows").iter_rows())
        filters = suggest_filters(column.header if is_status_header(column.header) else "status", counts)
        if not filters:
            continue
        proposal.deciding.append(column)
        may_be_partial_refunds = "keep" in filters and column.is_number and proposal.guesses.settings.get("drop")
        if filters == {"drop": []} or may_be_partial_refunds:
            filters = _ask_which_are_sales(proposal, column, counts)
        for kind, values in filters.items():
            add_filter(proposal, kind, column, values, _REASONS[kind])


def propose_dropping_free_lines(proposal: Proposal) -> None:
    """Drop the lines of long sales that cost nothing."""
    money = proposal.money
    if money and (proposal.read().is_sale & (money.numbers == 0)).any():
        proposal.deciding.append(money)
        add_filter(proposal, "drop", money, [0], "a trial or a gift is no purchase")


def _acts_as_status(proposal: Proposal, column: ExportColumn) -> bool:
    """Tell whether a column in unknown words is a status of long sales: it has few values, one of them on most rows."""
    found = proposal.roles.found
    if proposal.roles.layout != "long":
        return False
    is_in_known_words = found["requirement"].roles and column.header.isascii()
    if is_in_known_words or column.roles or column.is_attribute or column.is_number:
        return False
    if not 1 < column.distinct <= _MOST_STATUS_VALUES:
        return False
    if column.cells.value_counts(sort=True, name="rows")["rows"][0] < _LEAST_USUAL_STATUS * len(column.cells):
        return False
    return all(found[role].determines(column) < ALWAYS for role in ("customer", "requirement"))


def _ask_which_are_sales(proposal: Proposal, column: ExportColumn, counts: dict[str, int]) -> Filters:
    """Ask about each value of a column. If that cannot be done, all rows count, and the guess is marked unsure."""
    ask = proposal.guesses.ask
    if not ask or len(counts) > _MOST_QUESTIONS:
        reason = "it looks like a status or a flag; list under `drop` any of its values that are no sales"
        proposal.guesses.note(f"rows by {column}", "all count", reason, sure=False, about=about_rows_by(column.key))
        return {}
    answers = ["yes", "no"]
    dropped: list[FilterValue] = []
    for value, rows in counts.items():
        if answers[ask(f"Are the {rows:,} rows with {as_toml(value)} under {column} sales?", answers)] == "no":
            dropped.append(value)
    return {"drop": dropped}


def add_filter(proposal: Proposal, kind: str, column: ExportColumn, values: list[FilterValue], reason: str) -> None:
    """Add an entry to `keep`, `drop` or `refund`, unless it would affect every sale that is left."""
    entries = proposal.guesses.settings.get(kind, {}) | {str(column.key): values}
    before = proposal.read()
    after = proposal.read(**{kind: entries})
    newly_refunded = after.is_listed_as_refund & ~before.is_listed_as_refund
    affected = int((before.is_sale & (~after.is_sale | newly_refunded)).sum())
    if values and affected == int(before.is_sale.sum()):
        return
    proposal.guesses.settings[kind] = entries
    proposal.guesses.note(kind, f"{column} = {as_toml(values)}", f"{reason}: {affected:,} of the rows")
