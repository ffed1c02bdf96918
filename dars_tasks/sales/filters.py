"""The settings `keep`, `drop` and `refund`, which say which rows count and which count negatively."""

from collections.abc import Iterator

import polars as pl

from ..domain.findings import Finding, suggestion
from ..domain.phrases import counted
from ..formats.filters import batch_columns, filter_rows, visible_text
from ..formats.spelling import quote_cell
from ..formats.table import TableFile
from ..settings.reading import FilterSetting, FilterValue
from ..settings.sales import ExportSettings
from .cells import as_toml, set_aside
from .reading_counts import FilterCounts, FilterKey, ReadingCounts
from .reasons import Reason
from .records import Sales, SalesFile

_MOST_VALUES_NAMED = 12


def apply_filters(
    batches: Iterator[pl.DataFrame], table: TableFile, settings: ExportSettings, counts: ReadingCounts
) -> Iterator[pl.DataFrame]:
    """Set aside the rows that do not count, and mark the refunds. A header that the file lacks does nothing."""
    filters = []
    for kind, header, values in settings.filters():
        if not batch_columns(table.header, header):
            counts.headers = list(table.header.cells)
            continue
        counts.filters[FilterKey(kind, header)] = FilterCounts()
        if values:
            filters.append(FilterSetting(kind, header, values))
    if not filters:
        return batches
    return (_filter_batch(batch, filters, table, settings.decimal, counts) for batch in batches)


def _filter_batch(
    batch: pl.DataFrame, filters: list[FilterSetting], table: TableFile, decimal: str | None, counts: ReadingCounts
) -> pl.DataFrame:
    outcomes = filter_rows(batch, filters, table, decimal)
    for one, outcome in zip(filters, outcomes, strict=True):
        if one.kind == "refund":
            batch = batch.with_columns(refund=pl.col("refund") | outcome.affected)
        else:
            batch = set_aside(batch, outcome.affected, Reason.FILTERED)
        of_filter = counts.filters[FilterKey(one.kind, one.header)]
        of_filter.rows += int(outcome.affected.sum())
        of_filter.matched.update(map(as_toml, outcome.matched))
        first_values = pl.select(visible_text(pl.lit(outcome.cells.head(_MOST_VALUES_NAMED + 1)))).to_series()
        counts.filtered_values[one.header].update(first_values)
    return batch


def filter_findings(sales: Sales, settings: ExportSettings) -> list[Finding]:
    """Report what each filter did, and warn of a header or value that matches nothing."""
    findings = []
    for kind, header, values in settings.filters():
        key = FilterKey(kind, header)
        lacking = [file for file in sales.files if key not in file.counts.filters]
        if lacking:
            findings.append(_missing_column_warning(key, lacking))
        if len(lacking) == len(sales.files) or not values:
            continue
        counts = sales.counts.filters[key]
        effect = "counts as refunds" if kind == "refund" else "removes"
        message = f"{sales.section}.{kind} on {quote_cell(header)} {effect} {counted(counts.rows, 'row')}."
        findings.append(Finding("info", f"filter.{kind}", message, count=counts.rows))
        if unmatched := [value for value in values if as_toml(value) not in counts.matched]:
            findings.append(_unmatched_values_warning(sales, key, unmatched))
    return findings


def _missing_column_warning(key: FilterKey, lacking: list[SalesFile]) -> Finding:
    section = lacking[-1].summary.table
    others = ""
    if len(lacking) > 1:
        others = f", nor have {len(lacking) - 1:,} other files"
    message = (
        f"{section}.{key.kind} names the column {quote_cell(key.header)}, which this file does not "
        f"have{others}, so it is not "
        f"applied there.{suggestion(key.header, lacking[-1].counts.headers)}"
    )
    if any(file.gone for file in lacking):
        message += f" Export the files that are gone again with that column, and list them under {section}.forget."
    return Finding("warning", "unmatched_filter", message, lacking[-1].name, count=len(lacking))


def _unmatched_values_warning(sales: Sales, key: FilterKey, unmatched: list[FilterValue]) -> Finding:
    """Warn of values that no row has. They and the column's values are quoted only if they can be no customer's id."""
    seen = sales.counts.filtered_values[key.header]
    customer_headers = {"customer", *(file.summary.columns.get("customer", "").casefold() for file in sales.files)}
    quotable = []
    if key.header.casefold() not in customer_headers:
        quotable = sales.quotable([*map(str, unmatched), *seen])
    if all(str(value) in quotable for value in unmatched):
        which = ", ".join(map(as_toml, unmatched))
    else:
        which = f"{len(unmatched):,} of the values"
    setting = f"{sales.section}.{key.kind}"
    message = f"No row has {which} under {quote_cell(key.header)}, which {setting} lists. Check the spelling."
    if 0 < len(seen) <= _MOST_VALUES_NAMED and seen <= set(quotable):
        message += f" The column holds {', '.join(map(as_toml, sorted(seen)))}."
    return Finding("warning", "unmatched_filter", message, count=len(unmatched))
