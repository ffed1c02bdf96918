"""`keep`, `drop` and `refund`: which rows count, and which count against."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from ..domain.findings import Finding, suggestion
from ..formats.grid import is_sound, text
from ..formats.numbers import parse_numbers, readings
from ..formats.spelling import shown
from ..formats.table import Table
from ..settings.sales import FilterValue, SalesSettings
from .cells import Counts, columns_at, plain
from .reasons import WORDING, Reason
from .records import Sales

_FEW_VALUES = 12
_EXACT_BELOW = 2**53  # longer numbers are ids, and are compared as text


def filtered(
    batches: Iterator[pl.DataFrame], table: Table, settings: SalesSettings, counts: Counts
) -> Iterator[pl.DataFrame]:
    """Give the rows that do not count their flaw, and mark the refunds. A header that the file lacks does nothing."""
    filters = [(*one, columns) for one in settings.filters() if (columns := columns_at(table.header, one[1]))]
    for kind, title, _, _ in filters:
        counts["rows"][f"{kind} {title}"] = 0
    if len(filters) < len(settings.filters()):
        counts["headers"].update(table.header.cells)
    filters = [one for one in filters if one[2]]
    for batch in batches:
        if not filters:
            yield batch
            continue
        sound = left = batch.select(is_sound(pl.col("flaw"))).to_series()
        for kind, title, values, columns in filters:
            cells = pl.concat([batch[column].filter(sound).unique() for column in columns]).fill_null("")
            matches = _matches(cells, values, table, settings.decimal)
            counts[f"matched {kind} {title}"].update(toml(value) for value, found in matches if len(found))
            counts[f"seen {title}"].update(pl.select(plain(pl.lit(cells.head(_FEW_VALUES + 1)))).to_series())
            wanted = pl.concat([cells.clear(), *(found for _, found in matches)]).implode()
            matching = batch.select(pl.any_horizontal(pl.col(columns).fill_null("").is_in(wanted))).to_series()
            hit = left & (~matching if kind == "keep" else matching)
            counts["rows"][f"{kind} {title}"] += int(hit.sum())
            if kind == "refund":
                batch = batch.with_columns(refund=pl.col("refund") | hit)
            else:
                left = left & ~hit
        yield batch.with_columns(flaw=pl.when(sound & ~left).then(pl.lit(WORDING[Reason.FILTERED])).otherwise("flaw"))


def _matches(
    cells: pl.Series, values: Sequence[FilterValue], table: Table, decimal: str | None
) -> list[tuple[FilterValue, pl.Series]]:
    """For each value, the distinct cells that equal it."""

    def key(cell: pl.Expr) -> pl.Series:
        return pl.select(plain(cell).str.to_lowercase().str.normalize("NFC")).to_series()

    keys, numbers, matches = key(pl.lit(cells)), None, []
    for value in values:
        equal = keys == key(pl.lit(str(value))).item()
        if (number := _number(value, decimal)) is not None:
            numbers = _numbers(cells, table, decimal) if numbers is None else numbers
            equal |= (numbers == number).fill_null(False)
        matches.append((value, cells.filter(equal)))
    return matches


def _number(value: FilterValue, decimal: str | None) -> float | None:
    if isinstance(value, bool):
        return None
    if isinstance(value, str):
        point, comma = readings(value.strip())
        number = comma if point is None or (decimal == "," and comma is not None) else point
    else:
        number = value
    return number if number is not None and abs(number) < _EXACT_BELOW else None


def _numbers(cells: pl.Series, table: Table, decimal: str | None) -> pl.Series:
    texts = pl.select(text=text(pl.lit(cells)), file=pl.lit(0, pl.UInt32), fraction=False)
    # These mean the same under any convention, and a column of amounts may have a million of them.
    evident = texts["text"].str.contains(r"^-?\d+$" if decimal == "," else r"^-?\d+(\.\d\d?)?$")
    if evident.all():
        return texts["text"].cast(pl.Float64, strict=False)
    return parse_numbers(texts, [table.summary()], decimal)["value"]


def filter_findings(sales: Sales, settings: SalesSettings) -> list[Finding]:
    findings = []
    for kind, title, values in settings.filters():
        name, setting = f"{kind} {title}", f"sales.{kind}"
        lacking = [file for file in sales.files if name not in file.counts.get("rows", {})]
        if lacking:
            others = f", nor have {len(lacking) - 1:,} other files" * (len(lacking) > 1)
            message = (
                f"{setting} names the column {shown(title)}, which this file does not have{others}, so it is not "
                f"applied there.{suggestion(title, lacking[-1].counts.get('headers', ()))}"
            )
            if any(file.gone for file in lacking):
                message += " Export the files that are gone again with that column, and list them under sales.forget."
            findings.append(Finding("warning", "unmatched_filter", message, lacking[-1].name, count=len(lacking)))
        if len(lacking) == len(sales.files) or not values:
            continue
        rows = sales.counted("rows")[name]
        effect = "counts as refunds" if kind == "refund" else "removes"
        message = f"{setting} on {shown(title)} {effect} {rows:,} row{'s' * (rows != 1)}."
        findings.append(Finding("info", f"filter.{kind}", message, count=rows))
        matched = sales.counted(f"matched {name}")
        if idle := [value for value in values if toml(value) not in matched]:
            findings.append(_idle_warning(sales, setting, title, idle, sales.counted(f"seen {title}")))
    return findings


def _idle_warning(sales: Sales, setting: str, title: str, idle: list[FilterValue], seen: Counter[str]) -> Finding:
    private = any(
        title.casefold() in ("customer", file.summary.columns.get("customer", "").casefold()) for file in sales.files
    )
    quotable = [] if private else sales.quotable([*map(str, idle), *seen])
    named = [toml(value) for value in idle if str(value) in quotable]
    listing = ", ".join(named) if len(named) == len(idle) else f"{len(idle):,} of the values"
    message = f"No row has {listing} under {shown(title)}, which {setting} lists. Check the spelling."
    if 0 < len(seen) <= _FEW_VALUES and set(seen) <= set(quotable):
        message += f" The column holds {', '.join(map(toml, sorted(seen)))}."
    return Finding("warning", "unmatched_filter", message, count=len(idle))


def toml(value: FilterValue | Sequence[FilterValue]) -> str:
    """As it is written in the settings."""
    return json.dumps(value, ensure_ascii=False)
