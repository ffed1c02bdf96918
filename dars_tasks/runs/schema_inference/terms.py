"""How many months each line of an export pays for, where yearly and monthly prices stand side by side."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from ...sales.plan_names import months_of, months_of_interval
from .column import ExportColumn
from .roles import Roles

_MOST_TEXTS = 300  # of a column that may name a period; more are no price list
_MOST_INTERVALS = 12
_DAYS_PER_MONTH = 365.25 / 12
_BILLING = re.compile(r"interval|billing|billed|cycle|frequen|period|recurr|cadence|abrechnung|turnus")
_LENGTH = re.compile(r"\bterm\b|months|years|duration|laufzeit|monate|duree|meses|\bmois\b")
_COUNT = re.compile(r"(interval|period|frequency|cycle) count|^billing (period|frequency)$")


class Term(NamedTuple):
    """One reading of how long each line pays for."""

    months: pl.Series  # null where the line does not say, or is paid once
    source: str  # where the export says it
    is_billing: bool  # whether it surely is what the amount pays for, unlike the length of a contract


def is_interval(column: ExportColumn) -> bool:
    """Tell whether most cells of a column name a period, such as "month" or "Annual"."""
    if column.is_number or not 0 < column.distinct <= _MOST_INTERVALS:
        return False
    periods = [text for text in column.texts if months_of_interval(text)]
    is_named = _BILLING.search(column.words) or _LENGTH.search(column.words)
    if not is_named and (any(len(text) < 3 for text in periods) or len(periods) < column.distinct - 1):
        return False  # M is as likely a size
    return 2 * column.cells.is_in(periods).sum() > column.filled


def possible_terms(roles: Roles) -> Iterator[Term]:
    """Yield each way in which the export may say how long a line pays for, the plainest first."""
    others = roles.unassigned()
    counts = [column for column in others if column.is_whole and _COUNT.search(column.words)]
    intervals = list(filter(is_interval, others))
    for column in intervals:
        months = _read(column, months_of_interval)
        if counts:
            months = months * counts[0].numbers.fill_null(1.0)
        yield Term(months, str(column), not re.search(r"contract|\bterm\b|commit|laufzeit", column.words))
    for column in others:
        if column.is_whole and not column.is_date and (_LENGTH.search(column.words) or column in counts):
            months = column.numbers.set(column.numbers <= 0, None) * (months_of(column.header) or 1)
            yield Term(months, str(column), is_billing=False)
    for column in [*others, *filter(None, map(roles.found.get, ("name", "requirement")))]:
        if column not in intervals and column.distinct <= _MOST_TEXTS and not (column.is_number or column.is_date):
            months = _read(column, months_of)
            if 2 * months.count() > column.filled:
                yield Term(months, f"the words under {column}", is_billing=False)
    days = [column for column in roles.export.columns if column.is_date]
    for end in days:
        for start in days:
            if re.search(r"\b(start|from|begin)", start.words) and re.search(r"\b(end|to|until|through)\b", end.words):
                yield Term(_months_between(start, end), f"the time from {start} to {end}", is_billing=False)


def _read(column: ExportColumn, reader: Callable[[str], float | None]) -> pl.Series:
    months = column.cells.replace_strict(
        {text: reader(text) for text in column.texts}, default=None, return_dtype=pl.Float64
    )
    return months.set(months.is_infinite().fill_null(False), None)


def _months_between(start: ExportColumn, end: ExportColumn) -> pl.Series:
    """Return the whole months of each period. A prorated one has none."""
    first, last = (
        column.cells.replace_strict(column.texts, column.days["value"].cast(pl.Int64), default=None)
        for column in (start, end)
    )
    months = (last - first) / _DAYS_PER_MONTH
    is_whole = ((months - months.round()).abs() < 0.12) & (months > 0.5)
    return months.round().set(~is_whole.fill_null(False), None)
