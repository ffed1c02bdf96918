"""Findings on how the cells were read: missing columns, odd rows, and ambiguous or unreadable numbers and dates."""

import numpy as np
import polars as pl

from ..domain.catalog import Bools
from ..domain.findings import Finding
from ..formats.grid import TOLERATED_FLAWS, flaw_warning
from ..formats.numbers import ambiguity_message
from ..formats.spelling import quote_cell
from ..settings.sales import ExportSettings, SalesSettings
from .cells import as_toml
from .reasons import Reason
from .records import Sales
from .row_validation import ValidatedSales

_DATES_ARE_UNUSED = "No window_days is set, so the dates are not used."


def cell_findings(validated: ValidatedSales, settings: ExportSettings, with_orders: bool = False) -> list[Finding]:
    """Return all findings on how the cells were read. `with_orders`, the dates are used whatever the settings say."""
    uses_dates = settings.uses_dates or with_orders
    return [
        *_differing_columns(validated.sales),
        *_odd_rows(validated),
        *_ambiguous_quantities(validated, settings),
        *_missing_date_columns(validated.sales, settings),
        *_ambiguous_dates(validated, uses_dates),
        *_unreadable_dates(validated, settings, uses_dates),
        *_filling_across_orders(validated, settings),
    ]


def _records_holding(sales: Sales, field: str, marked_texts: pl.Series, among: Bools) -> Bools:
    """Tell which of these records hold one of the marked texts of a field."""
    if not marked_texts.any():  # as is usual, and then the records need not be looked at
        return np.zeros(len(among), dtype=bool)
    records: Bools = marked_texts.to_numpy()[sales.codes(field)] & among
    return records


def _differing_columns(sales: Sales) -> list[Finding]:
    """Warn of a column that only some files have, as after a header was renamed."""
    effects = {"quantity": "its refunds count as purchases", "line_id": "its overlap with them counts twice"}
    if any(file.has("line_id") for file in sales.files):
        effects["order"] = effects["line_id"]
    if sales.section == "accounts":
        effects |= {"until": "its subscriptions never end", "date": "its rows count as the oldest"}
    findings = []
    for column, effect in effects.items():
        lacking = [file for file in sales.files if not file.has(column)]
        if 0 < len(lacking) < len(sales.files):
            message = (
                f"Unlike other {sales.section} files, this one has no column '{column}', so {effect}. "
                "Check its headers."
            )
            findings.append(Finding("warning", "differing_columns", message, lacking[-1].name, count=len(lacking)))
    return findings


def _odd_rows(validated: ValidatedSales) -> list[Finding]:
    """Warn of rows that are accepted although their shape is odd, or although they name no customer."""
    sales = validated.sales
    rows = validated.accepted & sales.starts_row
    findings = []
    for flaw in TOLERATED_FLAWS:
        odd = _records_holding(sales, "flaw", sales.texts["flaw"]["text"] == flaw, rows)
        if odd.any():
            findings.append(flaw_warning(flaw, sales.first_place(odd)[0], sales.records["line"].filter(odd)))
    has_column = pl.Series(sales.texts_in_files("customer", lambda file: file.has("customer")))
    nameless = _records_holding(sales, "customer", has_column & (sales.texts["customer"]["text"] == ""), rows)
    if count := np.count_nonzero(nameless):
        message = f"A row names no customer ({count:,} in all). Each such row counts as a customer of its own."
        findings.append(Finding("warning", "nameless_customers", message, *sales.first_place(nameless), int(count)))
    return findings


def _ambiguous_quantities(validated: ValidatedSales, settings: ExportSettings) -> list[Finding]:
    """Refuse a quantity such as 1,000 whose decimal mark is unknown. Often only its sign matters, and it passes."""
    sales = validated.sales
    quantities = validated.quantities
    has_threshold = isinstance(settings, SalesSettings) and bool(settings.min_quantity)
    if not (quantities["ambiguous"].any() and (has_threshold or (validated.quantity_values < 0).any())):
        return []
    purchases = validated.accepted & (validated.items >= 0)[sales.codes("requirement")]
    ambiguous = _records_holding(sales, "quantity", quantities["ambiguous"], purchases)
    if not ambiguous.any():
        return []
    text = quantities["text"][int(sales.codes("quantity")[ambiguous.argmax()])]
    message = ambiguity_message(text, sales.section)
    return [Finding("error", "ambiguous_number", message, *sales.first_place(ambiguous))]


def _missing_date_columns(sales: Sales, settings: ExportSettings) -> list[Finding]:
    if settings.window_days:
        setting = "window_days"
    elif settings.ownership == "latest":
        setting = 'ownership = "latest"'
    else:
        return []
    message = f'{setting} needs a date column. Name its header with columns = {{ date = "..." }} in [{sales.section}].'
    undated = [file for file in sales.files if not file.has("date")]
    return [Finding("error", "missing_column", message, file.name, file.summary.header_line) for file in undated]


def _ambiguous_dates(validated: ValidatedSales, uses_dates: bool) -> list[Finding]:
    """Point out the first date whose day and month could be swapped. That is an error if the dates are used."""
    sales = validated.sales
    for field, days in (("date", validated.days), ("until", validated.ends)):
        if days is None:
            continue
        may_be_sales = validated.reasons <= Reason.TOO_LATE
        ambiguous = _records_holding(sales, field, days["ambiguous"] | days["mixed"], may_be_sales)
        if not ambiguous.any():
            continue
        day = days.row(int(sales.codes(field)[ambiguous.argmax()]), named=True)
        if day["mixed"]:
            cause = "Some dates have the day first and some the month."
        else:
            written, _, _ = day["text"].partition("|")  # `strip_times` may have added a shift by the time zone
            cause = f"The date {quote_cell(written)} is ambiguous: day or month may come first."
        message = f'{cause} Set date_format in [{sales.section}], such as "%d/%m/%Y" or "%m/%d/%Y".'
        place = sales.first_place(ambiguous)
        if uses_dates:
            return [Finding("error", "ambiguous_date", message, *place)]
        return [Finding("warning", "ambiguous_date", f"{message} {_DATES_ARE_UNUSED}", *place)]
    return []


def _unreadable_dates(validated: ValidatedSales, settings: ExportSettings, uses_dates: bool) -> list[Finding]:
    """Warn of accepted rows whose date cannot be read, or is blank although the latest line decides."""
    sales = validated.sales
    days = validated.days
    rows = validated.accepted & sales.starts_row
    findings = []
    unreadable = _records_holding(sales, "date", days["value"].is_null() & (days["text"] != ""), rows)
    if count := np.count_nonzero(unreadable):
        message = f"A date cannot be read ({count:,} in all). Mend it, or set date_format in [{sales.section}]."
        if not uses_dates:
            message += f" {_DATES_ARE_UNUSED}"
        findings.append(Finding("warning", "unreadable_date", message, *sales.first_place(unreadable), int(count)))
    if settings.ownership == "latest":
        blank = _records_holding(sales, "date", days["text"] == "", rows)
        if count := np.count_nonzero(blank):
            message = f"A row has no date ({count:,} in all), so it counts as older than any that has one. Give it one."
            findings.append(Finding("warning", "undated_rows", message, *sales.first_place(blank), int(count)))
    return findings


def _filling_across_orders(validated: ValidatedSales, settings: ExportSettings) -> list[Finding]:
    """Warn of filling down in a file that seems to have orders, but neither maps them nor has headings."""
    order = validated.sales.counts.unmapped_order
    if not (settings.fill_down and order) or (validated.reasons == Reason.HEADING).any():
        return []
    message = (
        "No `order` is mapped, so fill_down carries a value on into the next order, even a guest's. "
        f"If {quote_cell(order)} "
        f'holds the orders, map order = {as_toml(order)} under `columns` in [{settings.section}]; if not, order = "" '
        "ends this warning."
    )
    return [Finding("warning", "fill_across_orders", message, validated.sales.files[-1].name)]
