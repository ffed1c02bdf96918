"""The columns of a billing export, and which of its rows are subscriptions that still run."""

import re
from dataclasses import replace
from datetime import date
from functools import cache

from ...backlog.pricing_page import PricingPage
from ...domain.findings import bad_input
from ...domain.phrases import listed
from ...formats.vocabulary import words
from ...sales.plan_names import PlanNames, months_of, months_of_interval
from ...sales.records import BILLING_FIELDS
from ...sales.statuses import HeaderKind, header_kind, suggest_filters
from . import header_words
from .blanks import propose_fill_down, propose_max_rejected
from .column import ExportColumn
from .dates import find_date
from .feature_names import FeatureNames
from .from_export import display_order
from .guesses import about_rows_by
from .proposal import Proposal
from .roles import BY_HEADER, Roles, fullest
from .statuses import add_filter, propose_status_filters
from .subscriptions import choose_date_format

# The roles that --column can state, each with the name that `Roles` has for it.
STATED_ROLES = {"customer": "customer", "tier": "requirement", "pays": "amount", "quantity": "quantity", "date": "date"}

_COLUMNS = ("customer", "tier", *BILLING_FIELDS, "quantity", "date", "until", "order", "line_id")
_MOST_PLANS = 500  # a column with more distinct texts names something else
_MOST_INTERVALS = 12
_MOSTLY = 0.5
_PLAN = re.compile(r"\b(plan|tier|edition|package|product|price|item|sku|subscription|tarif|paket)\b")
_FORMER_PLAN = re.compile(r"\b(previous|prev|old|former|original|initial|first|next|trial|from|support)\b")
_ADD_ONS = re.compile(r"\b(add ?ons?|extras|options|modules)\b")
_INTERVAL = re.compile(r"interval|period|cycle|frequency|billing|billed|\bterm\b|cadence")
_INTERVAL_NUMBER = re.compile(r"(interval( count)?|billing (period|frequency)|months)$")
_RECURRING = re.compile(r"\b[am]rr\b|recurring revenue")
_FEE = re.compile(r"\b(pays|fee|charges?|monthly|annual|yearly)\b")
_NOT_RECURRING = re.compile(r"\b(set ?up|lifetime|ltv|to date|spend|dues?|credits?|id|count)\b")
_SEATS = re.compile(r"\b(seats?|licen[cs]es|users)\b")
# Statuses of Stripe, Chargebee and Recurly under which an account has no access, beside those of any sales.
_NOT_RUNNING = re.compile(r"unpaid|incomplete( expired)?|paused|suspended|future|transferred|closed|lapsed")
_RUNNING = re.compile(r"active|live|current|paid|paying|past due|overdue|non renewing|renewed|free")


def named_tiers(column: ExportColumn, page: PricingPage) -> dict[str, str]:
    """Return the tier of each text that a run takes for a price of one."""
    plans = PlanNames(page.tiers, column.texts)
    return {text: page.tiers[tier] for text in column.texts if (tier := plans.tier(text)) is not None}


def find_tier(roles: Roles, page: PricingPage) -> bool:
    """Find the column in which the most rows name a tier of the page. Return whether any does."""

    @cache
    def rows_with_a_tier(column: ExportColumn) -> int:
        return int(column.cells.is_in(list(named_tiers(column, page))).sum())

    if "requirement" in roles.found:
        return rows_with_a_tier(roles.found["requirement"]) > 0

    def fits(column: ExportColumn) -> bool:
        if column.distinct > _MOST_PLANS or column.is_number:
            return False
        # A company may be called "Acme Enterprise", and a segment "Enterprise", but not most of them.
        return bool(_PLAN.search(column.words)) or rows_with_a_tier(column) > _MOSTLY * roles.export.height

    def preference(column: ExportColumn) -> tuple[bool, bool, int]:
        return not _FORMER_PLAN.search(column.words), bool(_PLAN.search(column.words)), rows_with_a_tier(column)

    best = max(filter(rows_with_a_tier, roles.unassigned(fits)), key=preference, default=None)
    if best is None:
        return False
    reason = f"{rows_with_a_tier(best):,} of its {best.filled:,} cells name a tier of the page"
    roles.assign("requirement", [best], reason)
    return True


def find_unnamed_tier(roles: Roles, page: PricingPage) -> None:
    """Find the column of the plans by its header, where it holds price ids. It is an error if there is none."""

    def fits(column: ExportColumn) -> bool:
        is_money = column.is_number and column.roles & {"price", "amount", "quantity"}
        is_other = is_money or column.is_date or column.is_attribute
        return bool(_PLAN.search(column.words)) and column.distinct < column.filled and not is_other

    plans = fullest(roles.unassigned(lambda column: fits(column) and column.distinct <= _MOST_PLANS))
    plans.sort(key=lambda column: ("subscription" in column.words, column.distinct == 1))
    roles.assign("requirement", plans[:1], BY_HEADER)
    if "requirement" not in roles.found:
        message = (
            f"No column names a tier of the pricing page ({listed(page.tiers, 5)}). Is this the billing export? If a "
            "column has the plans, name it: --column accounts.tier=HEADER"
        )
        raise bad_input("missing_column", message, roles.export.name)


def find_billing_details(roles: Roles, names: FeatureNames) -> None:
    """Find the date, the seats, the recurring amount with its interval and currency, and the add-ons."""
    find_date(roles)
    numbers = roles.unassigned(lambda column: column.is_number and not _NOT_RECURRING.search(column.words))
    seats = [column for column in numbers if "quantity" in column.roles or _SEATS.fullmatch(column.words)]
    roles.assign("quantity", fullest(seats)[:1], BY_HEADER)

    def is_money(column: ExportColumn) -> bool:
        is_named = column.roles & {"price", "amount"} or _FEE.search(column.words)
        return bool(is_named) and column in numbers and not header_words.CODE.search(column.words)

    # Chargebee repeats a subscription's MRR on the row of each of its items, so an item's own amount comes first.
    amounts = sorted(
        fullest(roles.unassigned(is_money), _MOSTLY),
        key=lambda column: ("item" not in column.words, not _RECURRING.search(column.words), "price" in column.roles),
    )
    roles.assign("amount", amounts[:1], BY_HEADER)
    if "amount" in roles.found:
        _find_interval(roles)
        if currencies := roles.unassigned(lambda column: "currency" in column.roles):
            _take(roles, "currency", currencies[0], BY_HEADER)
    add_ons = roles.unassigned(lambda column: _ADD_ONS.search(column.words) and not column.is_number)
    add_ons = [column for column in add_ons if not column.is_ticks]
    if add_ons:
        _take(roles, "add_ons", max(add_ons, key=lambda column: names.count(add_on_names(column))), BY_HEADER)


def _find_interval(roles: Roles) -> None:
    """Find how long each amount pays for: a unit with any count beside it, a number of months, or a price's name."""
    named = roles.unassigned(lambda column: _INTERVAL.search(column.words) and column.distinct <= _MOST_INTERVALS)
    units = [column for column in named if not column.is_number and any(map(months_of_interval, column.texts))]
    numbers = [column for column in named if column.is_whole and _INTERVAL_NUMBER.search(column.words)]
    prices = roles.unassigned(
        lambda column: (
            _PLAN.search(column.words) and column.distinct <= _MOST_PLANS and all(map(months_of, column.texts))
        )
    )
    if intervals := units or numbers or prices:
        _take(roles, "interval", intervals[0], "it says how long each amount pays for")
    if units and numbers and "month" not in numbers[0].words:
        _take(roles, "interval_count", numbers[0], "it says how many such intervals")


def add_on_names(column: ExportColumn) -> list[str]:
    """Return the distinct names in a column that lists add-ons."""
    members = (member.strip() for text in column.texts for member in re.split(r"[;,|]", text))
    return list(dict.fromkeys(filter(None, members)))


def propose_billing_rows(roles: Roles) -> Proposal:
    """Propose the settings that say which rows count. A free plan is a tier too, so an amount of 0 does."""
    statuses = roles.unassigned(_is_subscription_status)
    statuses.sort(key=lambda column: "subscription" not in column.words)
    ends = roles.unassigned(lambda column: "until" in column.roles and column.is_date)
    if statuses:
        roles.found["status"] = statuses[0]
    roles.found |= {f"end {column.position}": column for column in ends}  # so that none is taken for a flag
    proposal = Proposal(roles)
    propose_fill_down(proposal)
    if statuses:
        _drop_what_does_not_run(proposal, statuses[0])
    _propose_end(proposal, ends, has_status=bool(statuses))
    propose_status_filters(proposal)
    propose_max_rejected(proposal)
    proposal.set_fill_down()
    return proposal


def set_billing_columns(proposal: Proposal) -> None:
    """Write the setting `columns` of [accounts], and give the guesses its names for the roles."""
    guesses = proposal.guesses
    proposal.set_columns()
    name_of = {role: name for name, role in STATED_ROLES.items()}
    found = {name_of.get(role, role): column for role, column in (proposal.roles.found | proposal.mapped).items()}
    seats = found.get("quantity")
    # A quantity of 0 would end an account, though a free plan may just have no seats to pay for.
    if (
        seats
        and (seats.numbers == 0).any()
        and "pays_per_unit" not in guesses.settings
        and guesses.withdraw("quantity")
    ):
        del found["quantity"]
    columns: dict[str, str | int] = {}
    for name in _COLUMNS:
        if name in found:
            columns[name] = found[name].key
        elif proposal.roles.export.header.locate(name):  # it would be read for its name alone
            columns[name] = ""
    guesses.settings["columns"] = columns
    made = sorted(guesses.made, key=display_order)
    guesses.made = [replace(guess, topic=name_of.get(guess.topic, guess.topic)) for guess in made]


def _take(roles: Roles, role: str, column: ExportColumn, reason: str) -> None:
    """Give a column a role that only billing has."""
    roles.found[role] = column
    roles.guesses.note(role, str(column), reason)


def _is_subscription_status(column: ExportColumn) -> bool:
    is_named = header_kind(column.header) is HeaderKind.STATUS or column.words.endswith("state")
    return is_named and any(_RUNNING.fullmatch(words(text)) for text in column.sample)


def _drop_what_does_not_run(proposal: Proposal, status: ExportColumn) -> None:
    """Drop the subscriptions that have ended, are trials or have not begun. One that is past due still runs."""
    filters = suggest_filters("status", status.texts)
    dropped = [text for text in status.texts if text in filters.get("drop", ()) or _NOT_RUNNING.fullmatch(words(text))]
    add_filter(proposal, "drop", status, [*sorted(dropped)], "these subscriptions do not run, or are trials")
    if refunds := filters.get("refund"):
        add_filter(proposal, "refund", status, refunds, "these are refunds")
    known = {str(value).casefold() for value in (*dropped, *filters.get("refund", ()))}
    unknown = [text for text in status.texts if text.casefold() not in known and not _RUNNING.fullmatch(words(text))]
    if unknown:
        reason = "list under `drop` any of these whose accounts have no access"
        proposal.guesses.note(
            f"rows by {status}", f"{listed(unknown, 5)} count", reason, sure=False, about=about_rows_by(status.key)
        )


def _propose_end(proposal: Proposal, ends: list[ExportColumn], *, has_status: bool) -> None:
    """Map the day on which a subscription ends. Beside a status, a day of cancellation is only that of the notice."""
    guesses = proposal.guesses
    notices = [column for column in ends if "cancel" in column.words]
    last_days = [column for column in ends if column not in notices]
    if not has_status:
        last_days += notices
    if last_days:
        end = last_days[0]
        passed = end.cells.is_in(end.texts.filter(end.days["value"] <= date.today()).implode())
        if (proposal.read().is_sale & ~passed).any():
            proposal.mapped["until"] = end
            guesses.note("until", str(end), "by its header; a subscription counts until that day")
            choose_date_format(end, guesses)
        else:
            reason = f"every day under {end} has passed; map it, and give --as-of"
            guesses.note("until", "not mapped", reason, sure=False)
    for notice in notices:
        if notice is not proposal.mapped.get("until") and (proposal.read().is_sale & notice.is_filled).any():
            add_filter(proposal, "drop", notice, [], "a subscription runs on after its notice")
