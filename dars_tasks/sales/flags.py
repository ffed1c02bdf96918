"""Unused columns which say that a row is no purchase: statuses, and flags of refunds, trials and tests."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import polars as pl

from ..backlog.items import Items
from ..domain.findings import Finding
from ..formats.header import Header
from ..formats.numbers import readings
from ..formats.spelling import shown
from ..formats.table import Table
from ..settings.sales import SalesSettings, Value
from .cells import Counts, columns_at, is_negative, plain
from .filters import toml
from .records import Sales

# Headers, as `_words` spells them. The first kind that fits counts.
_KINDS = {
    "harmless": r"\b(policy|period end|fee|trial (start|end|days|period|length)\w*)\b",
    "flag": r"\b(refund(ed|s)?|void(ed)?|cancel+(ed|ation)?|trial(ing)?|test|sandbox|demo|deleted|draft|chargebacks?"
    r"|charged back|disputed?|return(ed)?|reversed|storn\w+|erstattet|annul\w+|rembours\w+)\b",
    "proof": r"^(is )?(paid|captured|live ?(mode)?|active|valid|success(ful)?)$",
    # Of these, only values that are known to be bad say anything.
    "type": r"\b(state|type|kind|stage|event|action|result|outcome|mode|env(ironment)?|\w*(art|typ))$"
    r"|\b(marital|fulfil+ment|shipping|shipment|delivery|tax|employment|marketing|stock|loyalty|e ?mail) status",
    "status": r"status\b|\b(statut|estado|stato)\b",
    "amount": r"^((net|gross|line|item|lineitem|total) )?(amount|total|revenue|betrag|montant|importe)( [a-z]{3})?$",
}
_REVERSAL = re.compile(
    r"(\w+ )?(refund|return|chargeback|reversal)( receipt)?|credit( memo| note)?|accreccredit|gutschrift"
)
_NO_SALE = re.compile(
    r"(?!.*\b(partial\w*|not?|non|pending)\b).*\b(refunded|void(ed)?|cancel+ed|draft|deleted|failed|declined|rejected"
    r"|expired|reversed|returned|charged back|disputed|uncollectible|abandoned|churned|inactive|terminated|lost"
    r"|trial(l?ing)?|test|sandbox|spam|preview|accpay\w*|bill|estimate|quote|storniert|erstattet|entwurf|annul\w+"
    r"|rembours\w+|cancelad[oa]|reembolsad[oa])\b.*"
)
_SALE = re.compile(
    r"(wc )?(paid|partially paid|authori[sz]ed|approved|complete(d)?|succe(eded|ss(ful)?)|captured|charged|settled"
    r"|active|renewed|new|ok|confirmed|processing|processed|fulfilled|shipped|delivered|invoiced|sent|posted|closed"
    r"|(closed )?won|bezahlt|abgeschlossen|versendet)"
)
_NO = ("false", "f", "no", "n", "nein", "non")
_YES = ("true", "t", "yes", "y", "x", "1", "ja", "oui")
_NOTHING = ("", "-", "null", "none", "na", "n/a", "nan", "nat")
_ORDER = r"^(order|invoice|receipt|transaction)( (id|no|nr|number|name|ref))?$"
_MOST_COUNTED, _MOST_NAMED, _REST = 50, 8, "\u2026"


def suspect_values(header: str, counts: Mapping[str, int]) -> list[Value]:
    """The values of this column whose rows should be dropped."""
    return (suspicion(header, counts) or {}).get("drop", [])


def suspicion(header: str, counts: Mapping[str, int]) -> dict[str, list[Value]] | None:
    """The values for `keep`, `drop` or `refund` that a column calls for, given how often each text occurs in it.

    None if it is harmless. An empty `drop` means that only the user can tell which of its values are bad.
    """
    kind, spellings = _kind(header), {value.casefold(): value for value in sorted(counts, reverse=True)}
    if kind in (None, "harmless", "amount") or len(spellings) < 2:
        return None
    off = [value for key, value in spellings.items() if key in _NO + _NOTHING or 0 in readings(value)]
    on = sorted(value for value in spellings.values() if value not in off)
    if kind == "proof":
        denied: list[Value] = [value for value in off if value]
        return {"drop": denied} if denied and on and all(value.casefold() in _YES for value in on) else None
    reversals: list[Value] = [value for value in on if _REVERSAL.fullmatch(_words(value))]
    bad: list[Value] = [value for value in on if value not in reversals and _NO_SALE.fullmatch(_words(value))]
    if bad or reversals:
        return {name: values for name, values in (("drop", bad), ("refund", reversals)) if values}
    if kind == "flag" and on and off:
        if all(value.casefold() in _YES for value in on):
            return {"drop": [*on]}
        if all(value == _REST or re.search(r"\d", value) for value in on):  # amounts or dates
            return {"keep": list(dict.fromkeys(["", *(0 if 0 in readings(value) else value for value in off)]))}
        return {"drop": []}
    varies = len([key for key in spellings if key]) > 1
    unknown = any(value and not _SALE.fullmatch(_words(value)) for value in spellings.values())
    return {"drop": []} if kind == "status" and varies and unknown else None


def is_suspect(header: str) -> bool:
    return _kind(header) not in (None, "harmless")


def watched(
    batches: Iterator[pl.DataFrame], table: Table, settings: SalesSettings, counts: Counts
) -> Iterator[pl.DataFrame]:
    """Count the values of the suspect columns on the rows that still count as purchases."""
    header = table.header
    used = {column for _, title, _ in settings.filters() for column in columns_at(header, title)}
    suspects = {str(at): header.cells[at] for at in header.others if is_suspect(header.cells[at])}
    suspects = {column: title for column, title in suspects.items() if column not in used}
    order = _order_column(header, settings)
    for batch in batches:
        if suspects:
            # A refund that is booked with a negative quantity is netted, and dropping it would undo that.
            sold = batch.select("flaw", "refund", "quantity", *suspects)
            sold = sold.filter(pl.col("flaw").is_null() & ~pl.col("refund") & ~is_negative(pl.col("quantity")))
            for column, title in suspects.items():
                counts[f"flag {title}"].update(_values(sold[column], title))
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
    if _kind(title) == "amount":
        negative = int(pl.select(is_negative(pl.lit(cells)).sum()).item())
        return Counter(negative=negative, other=len(cells) - negative)
    commonest = cells.alias("cell").value_counts(sort=True).head(_MOST_COUNTED)
    values = Counter({_REST: len(cells) - int(commonest["count"].sum())})
    for value, count in commonest.select(plain(pl.col("cell")).str.head(60), "count").iter_rows():
        values[value] += count
    return +values


def _order_column(header: Header, settings: SalesSettings) -> tuple[str, str] | None:
    """The column that tells the orders apart, and its header if it has yet to be mapped."""
    if "order" in header.found:
        return "order", ""
    lines = any(_words(cell).startswith("lineitem") for cell in header.cells)  # Shopify calls the order's number Name
    for at in header.others if "order" not in settings.columns else ():
        if re.search(_ORDER + "|^name$" * lines, _words(header.cells[at])):
            return str(at), header.cells[at]
    return None


def flag_findings(sales: Sales, settings: SalesSettings, items: Items) -> list[Finding]:
    findings = []
    topics = {topic: file for file in sales.files for topic in file.counts if topic.startswith("flag ")}
    for topic, file in topics.items():
        title, counts = topic.removeprefix("flag "), sales.counted(topic)
        if file.layout == "wide" and items.find(title) is not None:
            continue
        if _kind(title) == "amount":
            message = counts["negative"] and counts["other"] and _amount_message(title, counts["negative"])
        elif (filters := suspicion(title, counts)) is not None:
            message = _flag_message(sales, settings, title, counts, filters)
        else:
            continue
        if message:
            if file.summary.format == "frame":
                message = f"{message.partition(' If ')[0]} Remove such rows, or give them a negative quantity."
            else:
                message += f" To count them as they are, add {_entry('drop', title, [], settings)}."
            findings.append(Finding("warning", "unused_flag", message, file.name, file.summary.header_line))
    return findings


def _amount_message(title: str, rows: int) -> str:
    return (
        f"The column {shown(title)} is not used, and is negative on {rows:,} row{'s' * (rows != 1)} counted as "
        f"purchases. If those are refunds, map quantity = {toml(title)} under `columns` in [sales]; if they are "
        'prorated credits of subscriptions, also set ownership = "latest".'
    )


def _flag_message(
    sales: Sales, settings: SalesSettings, title: str, counts: Counter[str], filters: dict[str, list[Value]]
) -> str:
    quotable = sales.quotable(list(counts))
    listed = {value for values in filters.values() for value in values}
    # Amounts and dates would only hide the blanks and zeros that matter.
    worded = [
        value
        for value in quotable
        if value != _REST and ("keep" not in filters or value in listed or 0 in readings(value))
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
    return (
        f"The column {shown(title)} is not used, so all its rows count as purchases: {', '.join(parts)}. "
        f"If some are none, add to [sales] {' and '.join(lines)}."
    )


def _entry(kind: str, title: str, values: list[Value], settings: SalesSettings) -> str:
    """TOML takes a key only once."""
    entry = f"{toml(title)} = {toml(values)}"
    return f"{entry} within `{kind}`" if getattr(settings, kind) else f"{kind} = {{ {entry} }}"


def fill_remedy(sales: Sales, settings: SalesSettings, title: str) -> str:
    """Without its orders, filling down would hand one order's value to the next."""
    unmapped = next(filter(None, sales.counted("order")), None)
    line = f"fill_down = {toml(list(dict.fromkeys([*settings.fill_down, title])))}"
    return f"{line} with order = {toml(unmapped)} under `columns`" if unmapped else line


def _kind(header: str) -> str | None:
    words = _words(header)
    # A sentence is a survey's question.
    return (
        next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)
        if words.count(" ") < 5
        else None
    )


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))).casefold()
