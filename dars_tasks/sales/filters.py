"""The settings `keep`, `drop` and `refund`, which say which rows count and which count negatively."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from ..domain.findings import Finding, suggestion
from ..domain.phrases import counted
from ..formats.grid import is_usable_row, trimmed_text
from ..formats.numbers import number_readings, parse_numbers
from ..formats.spelling import quote_cell
from ..formats.table import TableFile
from ..formats.vocabulary import caseless
from ..settings.sales import ExportSettings, FilterValue
from .cells import as_toml, batch_columns, set_aside, visible_text
from .reading_counts import FilterCounts, FilterKey, ReadingCounts
from .reasons import Reason
from .records import Sales, SalesFile

_MOST_VALUES_NAMED = 12
_EXACT_BELOW = 2**53  # longer numbers are ids, and are compared as text


@dataclass(frozen=True)
class _Filter:
    key: FilterKey
    values: Sequence[FilterValue]
    columns: list[str]  # of a batch


def apply_filters(
    batches: Iterator[pl.DataFrame], table: TableFile, settings: ExportSettings, counts: ReadingCounts
) -> Iterator[pl.DataFrame]:
    """Set aside the rows that do not count, and mark the refunds. A header that the file lacks does nothing."""
    filters = []
    for kind, header, values in settings.filters():
        columns = batch_columns(table.header, header)
        if not columns:
            counts.headers = list(table.header.cells)
            continue
        counts.filters[FilterKey(kind, header)] = FilterCounts()
        if values:
            filters.append(_Filter(FilterKey(kind, header), values, columns))
    if not filters:
        return batches
    return (_filter_batch(batch, filters, table, settings.decimal, counts) for batch in batches)


def _filter_batch(
    batch: pl.DataFrame, filters: list[_Filter], table: TableFile, decimal: str | None, counts: ReadingCounts
) -> pl.DataFrame:
    sound = batch.select(is_usable_row(pl.col("flaw"))).to_series()
    remaining = sound
    for one in filters:
        cells = pl.concat([batch[column].filter(sound).unique() for column in one.columns]).fill_null("")
        matches = _equal_cells(cells, one.values, table, decimal)
        listed_cells = pl.concat([cells.clear(), *(equal for _, equal in matches)]).implode()
        is_listed = batch.select(pl.any_horizontal(pl.col(one.columns).fill_null("").is_in(listed_cells))).to_series()
        affected = remaining & is_listed
        if one.key.kind == "keep":
            affected = remaining & ~is_listed
        if one.key.kind == "refund":
            batch = batch.with_columns(refund=pl.col("refund") | affected)
        else:
            remaining = remaining & ~affected
        counts.filters[one.key].rows += int(affected.sum())
        counts.filters[one.key].matched.update(as_toml(value) for value, equal in matches if len(equal))
        first_values = pl.select(visible_text(pl.lit(cells.head(_MOST_VALUES_NAMED + 1)))).to_series()
        counts.filtered_values[one.key.header].update(first_values)
    return set_aside(batch, sound & ~remaining, Reason.FILTERED)


def _equal_cells(
    cells: pl.Series, values: Sequence[FilterValue], table: TableFile, decimal: str | None
) -> list[tuple[FilterValue, pl.Series]]:
    """Return each value with the cells that equal it, as text whatever its case, or as a number."""

    def comparable(cell: pl.Expr) -> pl.Series:
        return pl.select(caseless(visible_text(cell))).to_series()

    texts = comparable(pl.lit(cells))
    numbers = None  # parsed only if a value is a number
    matches = []
    for value in values:
        equal = texts == comparable(pl.lit(str(value))).item()
        number = _as_number(value, decimal)
        if number is not None and abs(number) < _EXACT_BELOW:
            if numbers is None:
                numbers = _parse_cells(cells, table, decimal)
            equal |= (numbers == number).fill_null(False)
        matches.append((value, cells.filter(equal)))
    return matches


def _as_number(value: FilterValue, decimal: str | None) -> float | None:
    """Return the number that a filter's value is or spells, if any."""
    if isinstance(value, bool):
        return None
    if not isinstance(value, str):
        return value
    with_point, with_comma = number_readings(value.strip())
    if with_point is None or (decimal == "," and with_comma is not None):
        return with_comma
    return with_point


def _parse_cells(cells: pl.Series, table: TableFile, decimal: str | None) -> pl.Series:
    """Return the number in each cell, or null."""
    texts = pl.select(text=trimmed_text(pl.lit(cells)), file=pl.lit(0, pl.UInt32), fraction=False)
    # These mean the same under any convention, and a column of amounts may have a million of them.
    evident = r"^-?\d+$" if decimal == "," else r"^-?\d+(\.\d\d?)?$"
    if texts["text"].str.contains(evident).all():
        return texts["text"].cast(pl.Float64, strict=False)
    return parse_numbers(texts, [table.summary()], decimal)["value"]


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
