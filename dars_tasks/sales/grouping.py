"""Reports in groups: blanks that stand for the value above, heading rows, subtotal rows and notes."""

import re
from collections.abc import Iterator
from itertools import chain

import polars as pl

from ..domain.findings import bad_input, suggestion
from ..formats.grid import is_sound, positions, text
from ..formats.table import Table
from ..settings.sales import SalesSettings
from .cells import columns_at
from .reasons import WORDING, Reason

_SUM = (
    r"(?:(?:sub|grand)[ -]?)?totals?|(?:zwischen|gesamt)?summe|sum|gesamt|(?:gesamt)?ergebnis|sous-total|(?:sub)?totaal"
)
LABEL = rf"(?i)^(?:(?:{_SUM}) ?:?|(?:{_SUM}) (?:for|für|pour|voor) .*)$"  # a sum, whatever stands above
_OF_GROUP = rf"(?i)^(?:(?:{_SUM})[ :-]+(.+?)|(.+?)[ :-]+(?:{_SUM})):?$"  # a sum if the rest names a group above
_ANY_SUM = r"(?i)tota|sum|gesamt|ergebnis"
_FENCE = r"^(?:```|~~~)"
_FOOTER = (
    r"(?i)^(?:(?:report )?(?:generated|exported|printed|created|downloaded)(?::| (?:by|on|at|from|with|\d))"
    r"|(?:source|notes?|filters?|applied filters):|page \d|\(?\d+ (?:rows?|records?)\b|end of (?:report|file)"
    r"|confidential information|copyright |\u00a9|# )"
)
_AVERAGE = r"(?i)^(?:average|avg|mean|median|durchschnitt|mittelwert|moyenne):?$"
_UNIT = re.compile(
    r"[-:\u2013\u2014]+|[(\[]\D*[)\]]|\(?(0/1|1/0)\)?|y(es)?/no?|[%#$€£]|units?|qty|pcs|count|seats|eur|usd|gbp"
    r"|id|text|string|int(eger)?|number|bool(ean)?",
    re.I,
)
_END = "\0"  # filled down like a value, and then blank: nothing is inherited past the end of a group


def without_subtotals(batches: Iterator[pl.DataFrame], table: Table, layout: str) -> Iterator[pl.DataFrame]:
    """Give each subtotal row its flaw. A row that names both a customer and an item is a sale, whatever their names."""
    customer, previous = pl.col("customer"), None
    if layout == "long":
        unsold, cells = (customer == "") | (pl.col("requirement") == ""), positions(len(table.header.cells))
    else:
        unsold, cells = pl.lit(True), _descriptive(table)
    for batch in batches:
        rows = batch.filter(unsold & is_sound(pl.col("flaw"))) if cells else batch.clear()
        rows = rows.filter(pl.any_horizontal(False, pl.col(cells).str.contains(_ANY_SUM)))
        lines = _subtotal_lines(rows, cells, [batch, *([] if previous is None else [previous])], table, layout)
        previous = batch
        yield _flawed(batch, pl.col("line").is_in(lines), Reason.SUBTOTAL) if lines else batch


def without_notes(batches: Iterator[pl.DataFrame], table: Table) -> Iterator[pl.DataFrame]:
    """In list and wide sales any row is a customer, so those that only look like rows must be told by their text."""
    header, wide = table.header, table.layout.titles is not None
    cells, first = positions(len(header.cells)), text(pl.col("0"))
    remark = _FENCE if 0 in header.found.get("requirements", ()) else f"{_FENCE}|{_FOOTER}"
    alone = pl.all_horizontal(True, *(text(pl.col(cell)) == "" for cell in cells[1:]))
    label = pl.col("customer") if "customer" in header.found else first
    for number, batch in enumerate(batches):
        lines = batch.filter(first.str.contains(remark)).filter(alone)["line"].to_list()
        if wide:
            lines += batch.filter(label.str.contains(_AVERAGE))["line"].to_list()
            if not number and header.line and batch["line"][0] == header.end + 1 and _opens_with_units(batch, cells):
                lines.append(header.end + 1)
        yield _flawed(batch, pl.col("line").is_in(lines) & is_sound(pl.col("flaw")), Reason.NOTE) if lines else batch


def _opens_with_units(batch: pl.DataFrame, cells: list[str]) -> bool:
    """A dash may also stand for no, but then other rows have it too, and it is not the customer's id."""
    units = [cell for cell in batch.head(1).select(text(pl.col(cells))).row(0) if cell]
    if not all(map(_UNIT.fullmatch, units)):
        return False
    recurs = batch[1:].select(pl.any_horizontal(text(pl.col(cells)).is_in(units)).any()).item()
    return bool(batch["customer"][0]) or not recurs


def _descriptive(table: Table) -> list[str]:
    """The cells of list or wide sales that may hold a label."""
    header, titles = table.header, table.layout.titles
    bought = set(header.found.get("requirements", ()))
    bought |= {at for at in header.others if titles and titles.find(header.cells[at]) is not None}
    return [str(at) for at in range(len(header.cells)) if at not in bought]


def _subtotal_lines(
    rows: pl.DataFrame, cells: list[str], above: list[pl.DataFrame], table: Table, layout: str
) -> list[int]:
    """The label is a row's customer, or else its first cell."""
    found, lines = table.header.found, []
    customer, item = (str(found[name][0]) if name in found else None for name in ("customer", "requirement"))
    earlier = pl.lit(False)
    for cell in dict.fromkeys([customer, *cells] if customer else cells) if rows.height else ():
        label = text(pl.col(cell))
        labelled = rows.filter(~earlier & label.str.contains(_ANY_SUM))
        earlier |= label != ""
        if labelled.is_empty():
            continue
        parts = label.str.extract_groups(_OF_GROUP).struct
        groups = pl.concat([batch.select(label.unique()) for batch in above]).to_series()
        is_sum = pl.coalesce(parts[0], parts[1]).is_in(groups.implode())
        # An item may be called Total, and so may a company: without figures, its row opens a group.
        if cell == customer:
            bare = label.str.contains(r"(?i)^(?:total|sum)$")
            has_figures = pl.any_horizontal(False, *(text(pl.col(other)) != "" for other in cells if other != cell))
            is_sum |= label.str.contains(LABEL) & (~bare | (has_figures & (layout == "long")))
        elif cell != item:
            is_sum |= label.str.contains(LABEL)
        lines += labelled.filter(is_sum)["line"].to_list()
    return lines


def filled_down(batches: Iterator[pl.DataFrame], table: Table, settings: SalesSettings) -> Iterator[pl.DataFrame]:
    """Within each order if the file has orders, so that a guest's stays blank; else from the nearest row above."""
    columns = _filled_columns(table, settings)
    if not columns:
        return batches
    batches = (batch.with_columns(text(pl.col(columns))) for batch in batches)
    if "order" not in table.header.found:
        return _from_above(_with_headings(batches, columns, table), columns)
    if "order" in columns:
        batches = _from_above(_with_headings(batches, columns, table), ["order"])
    others = [column for column in columns if column != "order"]
    return _under_headings(_within_orders(batches, others), others, table) if others else batches


def _filled_columns(table: Table, settings: SalesSettings) -> list[str]:
    header, columns = table.header, []
    for title in settings.fill_down:
        if found := [str(title)] if title in header.found else columns_at(header, title):
            columns += found
            continue
        if title in table.layout.required + table.layout.optional:
            remedy = f' Name its header with columns = {{ {title} = "..." }}.'
        else:
            remedy = suggestion(str(title), header.cells) or " Name one of the file's headers."
        raise bad_input("missing_column", f"fill_down needs the column '{title}'.{remedy}", table.name, header.line)
    return list(dict.fromkeys(columns))


def _is_heading(columns: list[str], table: Table) -> pl.Expr:
    """A row of long sales that holds only something to fill down, and no sale."""
    if "requirement" not in table.header.found:
        return pl.lit(False)
    sale = [name for name in ("customer", "requirement") if name not in columns]
    if not sale and "quantity" not in table.header.found:
        return pl.lit(False)
    unsold = pl.any_horizontal(pl.col(sale or ["customer", "requirement"]) == "") & (pl.col("quantity") == "")
    return unsold & pl.any_horizontal(pl.col(columns) != "") & is_sound(pl.col("flaw"))


def _with_headings(batches: Iterator[pl.DataFrame], columns: list[str], table: Table) -> Iterator[pl.DataFrame]:
    return (_flawed(batch, _is_heading(columns, table), Reason.HEADING) for batch in batches)


def _from_above(batches: Iterator[pl.DataFrame], columns: list[str]) -> Iterator[pl.DataFrame]:
    last = dict.fromkeys(columns, "")
    lends = is_sound(pl.col("flaw")) | (pl.col("flaw") == WORDING[Reason.HEADING])

    def filled(name: str) -> pl.Expr:
        cell = pl.col(name)
        given = pl.when(cell != "").then(pl.when(lends).then(cell).otherwise(pl.lit(_END)))
        return given.forward_fill().fill_null(last[name]).replace(_END, "").alias(name)

    for batch in batches:
        values = batch.select(map(filled, columns))
        last = values.row(-1, named=True) if values.height else last
        yield batch.with_columns(pl.when(lends).then(values[name]).otherwise(name).alias(name) for name in columns)


def _within_orders(batches: Iterator[pl.DataFrame], columns: list[str]) -> Iterator[pl.DataFrame]:
    """The lines of an order need not be neighbours, so the values of all earlier orders are remembered."""
    earlier = pl.DataFrame(schema=dict.fromkeys(("order", *columns), pl.String))
    for batch in batches:
        given = batch.select("order", pl.when(pl.col(columns) != "").then(pl.col(columns)))
        both = pl.concat([earlier.filter(pl.col("order").is_in(batch["order"].implode())), given])
        values = both.select(pl.col(columns).forward_fill().over("order")).tail(batch.height)
        earlier = pl.concat([earlier, given.group_by("order").agg(pl.all().drop_nulls().last())])
        in_order = pl.col("order") != ""
        yield batch.with_columns(
            pl.when(in_order).then(values[name]).fill_null(pl.col(name)).alias(name) for name in columns
        )


def _under_headings(batches: Iterator[pl.DataFrame], columns: list[str], table: Table) -> Iterator[pl.DataFrame]:
    """In a report that opens with a heading, headings also supply what the orders below them leave blank."""
    heading = _is_heading(columns, table) & (pl.col("order") == "")
    heading |= (pl.col("flaw") == WORDING[Reason.HEADING]).fill_null(False) & (pl.col("order") == "")
    first = next((batch for batch in batches if batch.height), None)
    if first is None:
        return
    batches = chain([first], batches)
    if not first.head(1).select(heading).item():
        yield from batches
        return
    ends = pl.col("flaw") == WORDING[Reason.SUBTOTAL]
    lent = {f"{name} above": name for name in columns}
    marked = (
        _flawed(batch, heading, Reason.HEADING).with_columns(
            pl.when(heading | ends).then(name).otherwise(pl.lit("")).alias(copy) for copy, name in lent.items()
        )
        for batch in batches
    )
    for batch in _from_above(marked, list(lent)):
        yield batch.with_columns(
            pl.when(pl.col(name) == "").then(copy).otherwise(name).alias(name) for copy, name in lent.items()
        )


def _flawed(batch: pl.DataFrame, rows: pl.Expr, reason: Reason) -> pl.DataFrame:
    return batch.with_columns(flaw=pl.when(rows).then(pl.lit(WORDING[reason])).otherwise("flaw"))
