"""Unused columns which say that a row is no purchase: statuses, and flags of refunds, trials and tests."""

import re
from collections import Counter
from collections.abc import Iterator

import polars as pl

from ..backlog.items import Items
from ..domain.findings import Finding
from ..formats.header import Header
from ..formats.numbers import readings
from ..formats.spelling import shown
from ..formats.table import Table
from ..settings.sales import FilterValue, SalesSettings
from .cells import Counts, columns_at, is_negative, plain
from .filters import toml
from .records import Sales
from .vocabulary import ENDED, REST, is_suspect, kind_of, suspicion, words

_ORDER = r"^(order|invoice|receipt|transaction)( (id|no|nr|number|name|ref))?$"
_TAKEN_BACK = r"\b(refunded|returned|reversed|charged back|erstattet)\b"
_MOST_COUNTED, _MOST_NAMED = 50, 8


def watched(
    batches: Iterator[pl.DataFrame], table: Table, settings: SalesSettings, counts: Counts
) -> Iterator[pl.DataFrame]:
    """Count the values of the suspect columns on the rows that still count as purchases."""
    header = table.header
    # A column under `drop` or `refund` is still watched, since a later export may bring a value that they lack.
    filters = [(kind == "keep" or not values, columns_at(header, title)) for kind, title, values in settings.filters()]
    used = {column for is_settled, columns in filters if is_settled for column in columns}
    in_part = {column for _, columns in filters for column in columns}
    suspects = {str(at): header.cells[at] for at in header.others if is_suspect(header.cells[at])}
    suspects = {column: title for column, title in suspects.items() if column not in used}
    counts["filtered columns"].update(title for column, title in suspects.items() if column in in_part)
    amounts = [pl.col(column) for column, title in suspects.items() if kind_of(title) == "amount"]
    order = _order_column(header, settings)
    for batch in batches:
        if suspects:
            # A refund that is booked with a negative quantity is netted, and dropping it would undo that.
            rows = batch.select("flaw", "refund", "quantity", *suspects).filter(pl.col("flaw").is_null())
            netted = rows.select(pl.col("refund") | is_negative(pl.col("quantity"))).to_series()
            sold, credits = rows.filter(~netted), rows.filter(pl.any_horizontal(netted, *map(is_negative, amounts)))
            for column, title in suspects.items():
                counts[f"flag {title}"].update(_values(sold[column], title))
                counts[f"credits {title}"].update(_values(credits[column], title))
        if order:
            further = (pl.col(order[0]) == pl.col(order[0]).shift()) & (pl.col(order[0]) != "")
            for column, title in ({"customer": "customer"} | suspects).items():
                if column in batch.columns and (batch[column].fill_null("") == "").any():
                    blank = pl.col(column).fill_null("") == ""
                    lines = batch.select(lost=(further & blank & ~blank.shift()).sum(), own=(further & ~blank).sum())
                    counts[f"further lines {title}"].update(lines.row(0, named=True))
            counts["order"][order[1]] = 1
        yield batch


def _values(cells: pl.Series, title: str) -> Counter[str]:
    if kind_of(title) == "amount":
        negative = int(pl.select(is_negative(pl.lit(cells)).sum()).item())
        return Counter(negative=negative, other=len(cells) - negative)
    commonest = cells.alias("cell").value_counts(sort=True).head(_MOST_COUNTED)
    values = Counter({REST: len(cells) - int(commonest["count"].sum())})
    for value, count in commonest.select(plain(pl.col("cell")).str.head(60), "count").iter_rows():
        values[value] += count
    return +values


def _order_column(header: Header, settings: SalesSettings) -> tuple[str, str] | None:
    """The column that tells the orders apart, and its header if it has yet to be mapped."""
    if "order" in header.found:
        return "order", ""
    lines = any(words(cell).startswith("lineitem") for cell in header.cells)  # Shopify calls the order's number Name
    for at in header.others if "order" not in settings.columns else ():
        if re.search(_ORDER + "|^name$" * lines, words(header.cells[at])):
            return str(at), header.cells[at]
    return None


def flag_findings(sales: Sales, settings: SalesSettings, items: Items) -> list[Finding]:
    findings = []
    topics = {topic: file for file in sales.files for topic in file.counts if topic.startswith("flag ")}
    for topic, file in topics.items():
        title, counts = topic.removeprefix("flag "), sales.counted(topic)
        if file.layout == "wide" and items.find(title) is not None:
            continue
        if kind_of(title) == "amount":
            message = counts["negative"] and counts["other"] and _amount_message(title, counts["negative"])
        elif title in sales.counted("filtered columns"):
            message = _unlisted_message(sales, settings, title, counts)
        elif filters := _for_subscriptions(suspicion(title, counts) or {}, settings):
            message = _flag_message(sales, settings, title, counts, filters)
        else:
            continue
        if message:
            if file.summary.format == "frame":
                message = f"{message.partition(' If ')[0]} Remove such rows, or give them a negative quantity."
            findings.append(Finding("warning", "unused_flag", message, file.name, file.summary.header_line))
    return findings


def _for_subscriptions(filters: dict[str, list[FilterValue]], settings: SalesSettings) -> dict[str, list[FilterValue]]:
    """A line that ends a subscription must stay: `until` has ended it, or else an earlier line would decide."""
    ended = [value for value in filters.get("drop", ()) if re.fullmatch(ENDED, words(str(value)))]
    has_until = settings.columns.get("until")
    if not ended or not (has_until or settings.ownership == "latest"):
        return filters
    drop = [value for value in filters["drop"] if value not in ended]
    refund = filters.get("refund", []) + ([] if has_until else ended)
    return {kind: values for kind, values in (("drop", drop), ("refund", refund)) if values}


def _unlisted_message(sales: Sales, settings: SalesSettings, title: str, counts: Counter[str]) -> str:
    filters = _for_subscriptions(suspicion(title, counts) or {}, settings)
    parts = [
        f"{shown(value)} ({counts[value]:,}) under `{kind}`"
        for kind in ("drop", "refund")
        for value in sales.quotable(list(map(str, filters.get(kind, ()))))
    ]
    return (
        f"The filter on {shown(title)} leaves rows that look like no purchases. If they are none, also list "
        f"{', '.join(parts[:_MOST_NAMED])} in [sales]. If they are, list the values that count under `keep` instead."
    ) * bool(parts)


def _amount_message(title: str, rows: int) -> str:
    return (
        f"The column {shown(title)} is not used, and is negative on {rows:,} row{'s' * (rows != 1)} counted as "
        f"purchases. If those are refunds, map quantity = {toml(title)} under `columns` in [sales]; if they are "
        'prorated credits of subscriptions, also set ownership = "latest".'
    )


def _flag_message(
    sales: Sales, settings: SalesSettings, title: str, counts: Counter[str], filters: dict[str, list[FilterValue]]
) -> str:
    quotable = sales.quotable(list(counts))
    listed = {value for values in filters.values() for value in values}
    # Amounts and dates would only hide the blanks and zeros that matter.
    worded = [
        value
        for value in quotable
        if value != REST and ("keep" not in filters or value in listed or 0 in readings(value))
    ]
    named = sorted(worded, key=lambda value: (value not in listed, -counts[value], value))[:_MOST_NAMED]
    parts = [f"{shown(value) if value else 'blank'} {counts[value]:,}" for value in named]
    if rest := counts.total() - sum(counts[value] for value in named):
        parts.append(f"others {rest:,}")
    lines = [
        _entry(kind, title, [value for value in values if value in (0, "") or value in quotable] or ["..."], settings)
        for kind, values in filters.items()
    ]
    if sales.counted(f"further lines {title}")["lost"] and not sales.counted(f"further lines {title}")["own"]:
        lines[-1] += f", and since only an order's first line has it, {fill_remedy(sales, settings, title)}"
    message = (
        f"The column {shown(title)} is not used, so all its rows count as purchases: {', '.join(parts)}. "
        f"If some are none, add to [sales] {' and '.join(lines)}."
    )
    if not listed:
        return f"{message} If all are, an empty list there ends this warning."
    removed = sales.counted(f"credits {title}")
    if "keep" in filters:
        credits = sum(count for value, count in removed.items() if value not in listed and 0 not in readings(value))
    else:
        credits = sum(removed[str(value)] for value in filters.get("drop", ()))
    caution = (
        f" That also removes negative rows ({credits:,}). Where the purchase that one takes back is not removed with "
        "it, list the value under `refund` instead."
    )
    if not credits and any(re.search(_TAKEN_BACK, words(str(value))) for value in filters.get("drop", ())):
        return f"{message} If such a row takes back a purchase on another row, list its value under `refund` instead."
    return message + caution * bool(credits)


def _entry(kind: str, title: str, values: list[FilterValue], settings: SalesSettings) -> str:
    """TOML takes a key only once."""
    entry = f"{toml(title)} = {toml(values)}"
    return f"{entry} within `{kind}`" if getattr(settings, kind) else f"{kind} = {{ {entry} }}"


def fill_remedy(sales: Sales, settings: SalesSettings, title: str) -> str:
    """Without its orders, filling down would hand one order's value to the next."""
    unmapped = next(filter(None, sales.counted("order")), None)
    line = f"fill_down = {toml(list(dict.fromkeys([*settings.fill_down, title])))}"
    return f"{line} with order = {toml(unmapped)} under `columns`" if unmapped else line
