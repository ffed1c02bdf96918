"""Warnings of unused columns which say that some rows are no purchases, each with the settings that would mend it."""

import re
from collections import Counter
from dataclasses import dataclass

from ..backlog.items import ItemIndex
from ..domain.findings import Finding
from ..domain.phrases import counted
from ..formats.numbers import number_readings
from ..formats.spelling import quote_cell
from ..formats.vocabulary import words
from ..settings.sales import ExportSettings, FilterValue
from .cells import as_toml
from .fill_down import fill_down_setting
from .flags import NEGATIVE, NOT_NEGATIVE
from .records import Sales
from .statuses import ENDED, RARE_VALUES, Filters, HeaderKind, header_kind, suggest_filters, unknown_statuses

_TAKEN_BACK = r"\b(refunded|returned|reversed|charged back|erstattet)\b"
_AWAITING_PAYMENT = ("pending", "unpaid")  # businesses count these either way, so a filter that leaves them means to
_MOST_VALUES_NAMED = 8
_REMEDY_FOR_FRAMES = "Remove such rows, or give them a negative quantity."  # `plan()` has no filters for sales


@dataclass(frozen=True)
class _Diagnosis:
    """What is wrong with a column, and which settings mend it."""

    cause: str
    remedy: str


def flag_warnings(sales: Sales, settings: ExportSettings, items: ItemIndex) -> list[Finding]:
    """Warn of each watched column whose values suggest that some of the rows that count are no purchases."""
    last_file_with = {header: file for file in sales.files for header in file.counts.flags}
    findings = []
    for header, file in last_file_with.items():
        if file.layout == "wide" and items.find(header) is not None:
            continue  # a requirement that only sounds like a flag
        diagnosis = _diagnose(sales, settings, header)
        if diagnosis:
            remedy = diagnosis.remedy
            if file.is_frame and sales.section == "sales":
                remedy = _REMEDY_FOR_FRAMES
            message = f"{diagnosis.cause} {remedy}"
            findings.append(Finding("warning", "unused_flag", message, file.name, file.summary.header_line))
    return findings


def _diagnose(sales: Sales, settings: ExportSettings, header: str) -> _Diagnosis | None:
    values = sales.counts.flags[header].purchases
    if header_kind(header) is HeaderKind.AMOUNT:
        return _negative_amounts(header, values, sales.section)
    # Of the accounts, only the ended rows that lack an `until` were counted, and nothing ends those.
    has_until = sales.section == "sales" and "until" in sales.texts
    filters = _adapt_to_subscriptions(suggest_filters(header, values), settings, has_until=has_until)
    if header in sales.counts.filtered_flags:
        return _incomplete_filter(sales, header, filters) or _unknown_status(sales, header)
    if not filters:
        return None
    return _Diagnosis(_unused_flag_cause(sales, header, filters), _unused_flag_remedy(sales, settings, header, filters))


def _adapt_to_subscriptions(filters: Filters, settings: ExportSettings, *, has_until: bool) -> Filters:
    """Take the values that end a subscription out of `drop`, where the settings are those for subscriptions.

    Such a line must stay: `until` has ended it, or else an earlier line would decide.
    """
    ended = [value for value in filters.get("drop", ()) if re.fullmatch(ENDED, words(str(value)))]
    if not ended or not (has_until or settings.ownership == "latest"):
        return filters
    drop = [value for value in filters["drop"] if value not in ended]
    refund = filters.get("refund", [])
    if not has_until:
        refund = refund + ended
    return {kind: values for kind, values in (("drop", drop), ("refund", refund)) if values}


def _negative_amounts(header: str, values: Counter[str], section: str) -> _Diagnosis | None:
    if not (values[NEGATIVE] and values[NOT_NEGATIVE]):
        return None
    if section == "accounts":  # a credit is mostly for the unused time of a plan that was left
        return _Diagnosis(
            f"The column {quote_cell(header)} is not used, and is negative on some rows that count as subscriptions.",
            f"If those are credits, map pays = {as_toml(header)} under `columns` in [accounts].",
        )
    rows = counted(values[NEGATIVE], "row")
    return _Diagnosis(
        f"The column {quote_cell(header)} is not used, and is negative on {rows} counted as purchases.",
        f"If those are refunds, map quantity = {as_toml(header)} under `columns` in [sales]; if they are prorated "
        'credits of subscriptions, also set ownership = "latest".',
    )


def _incomplete_filter(sales: Sales, header: str, filters: Filters) -> _Diagnosis | None:
    counts = sales.counts.flags[header].purchases
    additions = []
    for kind in ("drop", "refund"):
        for value in sales.quotable([str(value) for value in filters.get(kind, ())]):
            additions.append(f"{quote_cell(value)} ({counts[value]:,}) under `{kind}`")
    if not additions:
        return None
    return _Diagnosis(
        f"The filter on {quote_cell(header)} leaves rows that look like no {_rows(sales)}.",
        f"If they are none, also list {', '.join(additions[:_MOST_VALUES_NAMED])} in [{sales.section}]. "
        "If they are, list the values that count under `keep` instead.",
    )


def _unknown_status(sales: Sales, header: str) -> _Diagnosis | None:
    """Point out a status that a filter leaves beside known sales, such as one that a later export has brought."""
    counts = sales.counts.flags[header].purchases
    stated = [value for value in counts if value and value != RARE_VALUES]
    unknown = [value for value in sales.quotable(unknown_statuses(stated)) if words(value) not in _AWAITING_PAYMENT]
    if sales.section != "sales" or header_kind(header) is not HeaderKind.STATUS or not 0 < len(unknown) < len(stated):
        return None
    named = ", ".join(f"{quote_cell(value)} ({counts[value]:,})" for value in sorted(unknown)[:_MOST_VALUES_NAMED])
    return _Diagnosis(
        f"The filter on {quote_cell(header)} leaves rows of an unknown status, which count as purchases: {named}.",
        "If they are none, also list them under `drop` in [sales]. If they are, list the values that count under "
        "`keep` instead.",
    )


def _unused_flag_cause(sales: Sales, header: str, filters: Filters) -> str:
    """Say that a column is unused, and how often its values occur, those of the suggested filters first."""
    counts = sales.counts.flags[header].purchases
    suggested = {value for values in filters.values() for value in values}
    values = [value for value in sales.quotable(list(counts)) if value != RARE_VALUES]
    if "" in filters.get("keep", ()):  # amounts and dates would only hide the blanks and zeros that matter
        values = [value for value in values if value in suggested or 0 in number_readings(value)]
    named = sorted(values, key=lambda value: (value not in suggested, -counts[value], value))[:_MOST_VALUES_NAMED]
    parts = [f"{quote_cell(value) if value else 'blank'} {counts[value]:,}" for value in named]
    if others := counts.total() - sum(counts[value] for value in named):
        parts.append(f"others {others:,}")
    return f"The column {quote_cell(header)} is not used, so all its rows count as {_rows(sales)}: {', '.join(parts)}."


def _rows(sales: Sales) -> str:
    """Say what the rows that count are."""
    if sales.section == "accounts":
        return "subscriptions"
    return "purchases"


def _unused_flag_remedy(sales: Sales, settings: ExportSettings, header: str, filters: Filters) -> str:
    """Say which filters to add, and what to beware of then."""
    quotable = {0, "", *sales.quotable(list(sales.counts.flags[header].purchases))}
    entries = []
    for kind, values in filters.items():
        quoted = [value for value in values if value in quotable]
        entries.append(_filter_entry(kind, header, quoted or ["..."], settings))
    addition = " and ".join(entries)
    further_lines = sales.counts.further_lines[header]
    if further_lines.blank_below_value and not further_lines.filled:
        addition += f", and since only an order's first line has it, {fill_down_setting(sales, settings, header)}"
    remedy = f"If some are none, add to [{sales.section}] {addition}."
    if not any(filters.values()):
        return f"{remedy} If all are, an empty list there ends this warning."
    if credits := _credits_removed(sales.counts.flags[header].credits, filters):
        return (
            f"{remedy} That also removes negative rows ({credits:,}). Where the purchase that one takes back is not "
            "removed with it, list the value under `refund` instead."
        )
    if any(re.search(_TAKEN_BACK, words(str(value))) for value in filters.get("drop", ())):
        return f"{remedy} If such a row takes back a purchase on another row, list its value under `refund` instead."
    return remedy


def _credits_removed(credits: Counter[str], filters: Filters) -> int:
    """Count the negative rows that the filters would remove."""
    if "keep" in filters:
        return sum(
            rows for value, rows in credits.items() if value not in filters["keep"] and 0 not in number_readings(value)
        )
    return sum(credits[str(value)] for value in filters.get("drop", ()))


def _filter_entry(kind: str, header: str, values: list[FilterValue], settings: ExportSettings) -> str:
    """Write a filter as TOML. That takes a key only once, so an entry goes within a setting that is there already."""
    entry = f"{as_toml(header)} = {as_toml(values)}"
    if getattr(settings, kind):
        return f"{entry} within `{kind}`"
    return f"{kind} = {{ {entry} }}"
