"""The rows of a report that are no sales: subtotals, and the notes, units and averages around a table."""

import re
from collections.abc import Iterator

import polars as pl

from ..formats.grid import is_usable_row, position_names, trimmed_text
from ..formats.table import TableFile
from ..formats.vocabulary import TOTAL_LABEL, TOTAL_STEM, TOTAL_WORD
from .cells import item_column, set_aside
from .reasons import Reason

# "Total Acme" or "Acme total" is a subtotal only if Acme is a group above.
_TOTAL_OF_GROUP = rf"(?i)^(?:(?:{TOTAL_WORD})[ :-]+(.+?)|(.+?)[ :-]+(?:{TOTAL_WORD})):?$"
_TOTAL_OR_NAME = r"(?i)^(?:total|sum)$"
_CODE_FENCE = r"^(?:```|~~~)"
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


def mark_subtotals(batches: Iterator[pl.DataFrame], table: TableFile, layout: str) -> Iterator[pl.DataFrame]:
    """Set aside the subtotal rows. A row that names both a customer and an item is a sale, whatever their names."""
    if layout == "long":
        may_be_subtotal = (pl.col("customer") == "") | (pl.col(item_column(table.header)) == "")
        columns = position_names(len(table.header.cells))
    else:
        may_be_subtotal = pl.lit(True)
        columns = _label_columns(table)
    if not columns:
        yield from batches
        return
    previous: list[pl.DataFrame] = []  # a group may start in the batch before its subtotal
    for batch in batches:
        rows = batch.filter(may_be_subtotal & is_usable_row(pl.col("flaw")))
        rows = rows.filter(pl.any_horizontal(pl.col(columns).str.contains(TOTAL_STEM)))
        lines = _subtotal_lines(rows, columns, [batch, *previous], table, layout)
        previous = [batch]
        yield _set_lines_aside(batch, lines, Reason.SUBTOTAL)


def _label_columns(table: TableFile) -> list[str]:
    """Return the columns of list or wide sales that may hold a label: all but those of the purchases."""
    header = table.header
    items = table.spec.id_headers
    of_purchases = set(header.found.get("requirements", ()))
    if items:
        of_purchases |= {position for position in header.others if items.find(header.cells[position]) is not None}
    return [str(position) for position in range(len(header.cells)) if position not in of_purchases]


def _subtotal_lines(
    rows: pl.DataFrame, columns: list[str], recent: list[pl.DataFrame], table: TableFile, layout: str
) -> list[int]:
    """Return the lines of the rows whose label is that of a subtotal. The label is the customer, or the first cell."""
    if rows.is_empty():
        return []
    column_of = {name: str(found[0]) for name, found in table.header.found.items()}
    customer = column_of.get("customer")
    lines = []
    has_earlier_label = pl.lit(False)
    for column in dict.fromkeys(filter(None, [customer, *columns])):
        label = trimmed_text(pl.col(column))
        labelled = rows.filter(~has_earlier_label & label.str.contains(TOTAL_STEM))
        has_earlier_label |= label != ""
        if labelled.is_empty():
            continue
        group = label.str.extract_groups(_TOTAL_OF_GROUP).struct
        known_groups = pl.concat([batch.select(label.unique()) for batch in recent]).to_series()
        is_subtotal = pl.coalesce(group[0], group[1]).is_in(known_groups.implode())
        # An item may be called Total, and so may a company: without figures, its row opens a group.
        if column == customer:
            is_company = label.str.contains(_TOTAL_OR_NAME)
            if layout == "long":
                is_company &= _are_blank([other for other in columns if other != column])
            is_subtotal |= label.str.contains(TOTAL_LABEL) & ~is_company
        elif column != column_of.get(item_column(table.header)):
            is_subtotal |= label.str.contains(TOTAL_LABEL)
        lines += labelled.filter(is_subtotal)["line"].to_list()
    return lines


def mark_notes(batches: Iterator[pl.DataFrame], table: TableFile) -> Iterator[pl.DataFrame]:
    """Set aside the footers, code fences, units and averages of list and wide sales.

    In these layouts any row is a customer, so those that only look like rows must be told by their text.
    """
    header = table.header
    is_wide = table.spec.id_headers is not None
    columns = position_names(len(header.cells))
    first_cell = trimmed_text(pl.col("0"))
    note = _CODE_FENCE
    if 0 not in header.found.get("requirements", ()):  # or else what reads like a footer may be a list
        note = f"{_CODE_FENCE}|{_FOOTER}"
    label = pl.col("customer") if "customer" in header.found else first_cell
    for number, batch in enumerate(batches):
        lines = batch.filter(first_cell.str.contains(note)).filter(_are_blank(columns[1:]))["line"].to_list()
        if is_wide:
            lines += batch.filter(label.str.contains(_AVERAGE))["line"].to_list()
            follows_header = number == 0 and header.line and batch["line"][0] == header.end + 1
            if follows_header and _starts_with_units(batch, columns):
                lines.append(header.end + 1)
        yield _set_lines_aside(batch, lines, Reason.NOTE)


def _starts_with_units(batch: pl.DataFrame, columns: list[str]) -> bool:
    """Tell whether the first row gives the unit of each column.

    A dash may also stand for no, but then other rows have it too, and it is not the customer's id.
    """
    units = [cell for cell in batch.head(1).select(trimmed_text(pl.col(columns))).row(0) if cell]
    if not all(map(_UNIT.fullmatch, units)):
        return False
    recurs = batch[1:].select(pl.any_horizontal(trimmed_text(pl.col(columns)).is_in(units)).any()).item()
    return bool(batch["customer"][0]) or not recurs


def _are_blank(columns: list[str]) -> pl.Expr:
    return pl.all_horizontal(True, *(trimmed_text(pl.col(column)) == "" for column in columns))


def _set_lines_aside(batch: pl.DataFrame, lines: list[int], reason: Reason) -> pl.DataFrame:
    """Set these lines aside, unless they are so already for another reason."""
    if not lines:
        return batch
    return set_aside(batch, pl.col("line").is_in(lines) & is_usable_row(pl.col("flaw")), reason)
