"""The rows that are refunds or no sales, by a status, a flag or their amount."""

import re

import polars as pl

from ...domain.phrases import listed
from ...formats.vocabulary import words
from ...sales.cells import as_toml
from ...sales.statuses import (
    HeaderKind,
    awaits_payment,
    header_kind,
    is_sale,
    is_status_header,
    suggest_filters,
    unknown_statuses,
)
from ...settings.sales import FilterValue
from . import header_words
from .column import ALWAYS, ExportColumn
from .currencies import is_currency
from .guesses import about_rows_by
from .proposal import Proposal
from .relations import agreement, codes_of
from .terms import is_interval

_REASONS = {"keep": "the others are no sales", "drop": "these are no sales", "refund": "these are refunds"}
_MOST_STATUS_VALUES = 10  # of a status whose header is in unknown words
_LEAST_USUAL_STATUS = 0.6  # the share of the rows that have its commonest value
_MOST_QUESTIONS = 8  # on the values of one column
_ENOUGH_TRUST = 0.6  # three repeats
# Headers under which an unknown value may well be no sale, though the reader watches them only for known ones.
_PROGRESS = re.compile(
    r"((order|payment|deal|sales|subscription|invoice) )?(state|outcome|result|disposition|phase|step|estado|etat)"
    r"|((transaction|document|entry|event) )type|(.* )?(step|stage|pipeline|funnel|progress|milestone)( name)?"
    r"|(.* )?\w*(phase|fase|etapa|etape|stadium|zustand|situacion)( .*)?"
)
_SALE_TYPE = re.compile(r"charge|payment|purchase|order|invoice|sales? ?(receipt)?|accrec|subscription|renewal")
_ADDRESS = re.compile(r"\b(city|zip|postal|postcode|country|region|cidade|ciudad)")
_OF_DEALS = re.compile(r"opportunit|\bdeal\b|\bclos(e|ing) date|pipeline|forecast|probability")
_MEANINGLESS = re.compile(r"([a-z]{1,2}|col(umn)?|field|var|attr\w*)? ?\d*")
_ENGLISH_ITEM = re.compile(r"\b(product|item|lineitem|sku|plan|feature|stock|article|service|part|price|event)")


def propose_status_filters(proposal: Proposal) -> None:
    """Add the filters that the statuses and flags call for, and doubt each status whose meaning is unknown.

    Statuses come before amounts and dates, since an amount that was refunded may be just a part.
    """
    unmapped = proposal.roles.unassigned(lambda column: column not in proposal.mapped.values())
    statuses = [column for column in unmapped if is_status_header(column.header) or _acts_as_status(proposal, column)]
    for column in sorted(statuses, key=lambda column: column.is_number or column.is_date):
        counts = _counts(proposal, column)
        header = column.header
        if not is_status_header(header):
            header = "status"
        filters = suggest_filters(header, counts)
        may_be_partial_refunds = "keep" in filters and column.is_number and proposal.guesses.settings.get("drop")
        doubtful = []
        if filters == {"drop": []} or may_be_partial_refunds:
            doubtful = list(counts)
        else:
            for kind, values in filters.items():
                add_filter(proposal, kind, column, values, _REASONS[kind])
            if "keep" not in filters and _tells_progress(proposal, column, header):
                counts = _counts(proposal, column)
                doubtful = _unknown_values(proposal, column, counts)
        if filters or doubtful:
            proposal.deciding.append(column)
        if doubtful:
            _ask_which_are_sales(proposal, column, counts, doubtful)
    if not proposal.deciding and proposal.roles.layout == "long":
        _propose_won_deals(proposal, [column for column in unmapped if column not in statuses])


def _propose_won_deals(proposal: Proposal, columns: list[ExportColumn]) -> None:
    """In a sales pipeline that has no stage, go by the probability, or else doubt a column that may stand for one."""
    if not any(_OF_DEALS.search(column.words) for column in proposal.roles.export.columns):
        return
    for column in columns:
        if "probability" in column.words and column.is_number and column.distinct > 1:
            certain = [text for text in column.texts if re.fullmatch(r"100([.,]0+)? ?%?|1([.,]0+)?", text)]
            if certain:
                proposal.deciding.append(column)
                add_filter(proposal, "keep", column, [max(certain, key=len)], "only a certain deal is a sale")
                return
    for column in columns:
        may_be_stage = _OF_DEALS.search(column.words) or any(map(is_sale, column.sample))
        if (
            may_be_stage
            and 1 < column.distinct <= _MOST_STATUS_VALUES
            and not re.search("owner|name|date", column.words)
        ):
            proposal.deciding.append(column)
            counts = _counts(proposal, column)
            _ask_which_are_sales(proposal, column, counts, list(counts))
            return


def _counts(proposal: Proposal, column: ExportColumn) -> dict[str, int]:
    """Count each value of a column on the rows that are purchases so far."""
    reading = proposal.read()
    cells = reading.cells(column).filter(reading.is_sale & ~reading.is_refund)
    return dict(cells.alias("cell").value_counts(name="rows").sort("rows", "cell", descending=True).iter_rows())


def _tells_progress(proposal: Proposal, column: ExportColumn, header: str) -> bool:
    if header_kind(header) is HeaderKind.STATUS:
        return proposal.roles.layout == "long" and (is_status_header(column.header) or column.distinct > 1)
    is_named = _PROGRESS.fullmatch(column.words) and column.distinct <= _MOST_STATUS_VALUES
    has_address = any(_ADDRESS.search(other.words) for other in proposal.roles.export.columns)
    are_short = all(re.fullmatch(r"[A-Z]{2,3}", text) for text in column.sample)  # such as NY and NSW
    is_place = (
        column.words in ("state", "estado") and (has_address or are_short) and not any(map(is_sale, column.sample))
    )
    return bool(is_named) and column.distinct > 1 and not is_place and not _describes_something(proposal, column)


def _unknown_values(proposal: Proposal, column: ExportColumn, counts: dict[str, int]) -> list[str]:
    """Return the values that are not known to be sales. A no-sale is among them if it could not be dropped."""
    unknown = [value for value in counts if value and not (is_sale(value) or _SALE_TYPE.fullmatch(words(value)))]
    for value in [value for value in unknown if awaits_payment(column.header, value)]:
        unknown.remove(value)
        proposal.guesses.note(f"rows by {column}", f"those with {as_toml(value)} count", "the order was placed")
    if len(counts) == 1 and not is_status_header(column.header):
        return []
    return unknown


def propose_dropping_free_lines(proposal: Proposal) -> None:
    """Drop the lines of long sales that cost nothing."""
    money = proposal.money
    if money and (proposal.read().is_sale & (money.numbers == 0)).any():
        proposal.deciding.append(money)
        add_filter(proposal, "drop", money, [0], "a trial or a gift is no purchase")


def _acts_as_status(proposal: Proposal, column: ExportColumn) -> bool:
    """Tell whether a column of long sales may be a status though its header is none: it has few values of its own."""
    if proposal.roles.layout != "long" or not 1 < column.distinct <= _MOST_STATUS_VALUES:
        return False
    if column.is_date or column.is_time or column.is_money_like or is_currency(column) or is_interval(column):
        return False
    if column.is_attribute or column.roles - {"name", "order"}:
        return False
    if any(map(is_sale, column.sample)) and len(unknown_statuses(column.sample)) < column.distinct - 1:
        return True
    if _PROGRESS.fullmatch(column.words):
        return not _describes_something(proposal, column)
    if column.roles or (column.is_number and not column.is_ticks) or _describes_something(proposal, column):
        return False
    item = proposal.roles.found["requirement"]
    if not item.roles or _MEANINGLESS.fullmatch(column.words):
        return bool(proposal.money) or not header_words.EVENT.search(item.words)
    if column.header.isascii() and _ENGLISH_ITEM.search(item.words):  # an English status has a known header
        return False
    commonest = column.cells.value_counts(sort=True, name="rows")["rows"][0]
    return bool(commonest >= _LEAST_USUAL_STATUS * len(column.cells))


def _describes_something(proposal: Proposal, column: ExportColumn) -> bool:
    """Tell whether a column stays the same for an item, or for a customer from one order or day to the next."""
    if proposal.roles.layout != "long":
        return True
    mapped = proposal.mapped
    occasion = pl.int_range(len(column.cells), eager=True).cast(pl.String)
    if of_day := mapped.get("date") or mapped.get("order"):
        occasion = of_day.cells
    for role in ("customer", "requirement"):
        rows = pl.DataFrame({"id": mapped[role].cells, "value": column.cells, "occasion": occasion}).unique()
        rows = rows.filter(pl.col("id") != "", pl.col("value") != "")
        same = agreement(codes_of(rows["id"]), codes_of(rows["value"]))
        if same.share >= ALWAYS and same.lift >= _LEAST_USUAL_STATUS and same.trust >= _ENOUGH_TRUST:
            return True
    return False


def _ask_which_are_sales(proposal: Proposal, column: ExportColumn, counts: dict[str, int], values: list[str]) -> None:
    """Ask about some values of a column. If that cannot be done, their rows count, and the guess is marked unsure."""
    guesses = proposal.guesses
    if not guesses.ask or len(values) > _MOST_QUESTIONS:
        guess = "all that are left count"
        # The guess is published, and a column that is misread may hold customers.
        if len(values) <= _MOST_QUESTIONS and is_status_header(column.header) and not column.is_number:
            guess = f"those with {listed(as_toml(value) for value in values if '@' not in value)} count"
        reason = "it looks like a status or a flag; list under `drop` any of its values that are no sales"
        guesses.note(f"rows by {column}", guess, reason, sure=False, about=about_rows_by(column.key))
        return
    denied: list[FilterValue] = []
    for value in values:
        if guesses.ask(f"Are the {counts[value]:,} rows with {as_toml(value)} under {column} sales?", ["yes", "no"]):
            denied.append(value)
    add_filter(proposal, "drop", column, denied, _REASONS["drop"])


def add_filter(proposal: Proposal, kind: str, column: ExportColumn, values: list[FilterValue], reason: str) -> None:
    """Add an entry to `keep`, `drop` or `refund`, unless it would affect every sale that is left."""
    entries = dict(proposal.guesses.settings.get(kind, {}))
    entries[str(column.key)] = [*entries.get(str(column.key), ()), *values]
    before = proposal.read()
    after = proposal.read(**{kind: entries})
    newly_refunded = after.is_listed_as_refund & ~before.is_listed_as_refund
    affected = int((before.is_sale & (~after.is_sale | newly_refunded)).sum())
    if values and affected == int(before.is_sale.sum()):
        return
    proposal.guesses.settings[kind] = entries
    proposal.guesses.note(kind, f"{column} = {as_toml(values)}", f"{reason}: {affected:,} of the rows")
