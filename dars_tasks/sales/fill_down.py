"""Filling down: a blank stands for the value above it, on its order's first line or in the heading of its group."""

from collections.abc import Iterator
from itertools import chain

import polars as pl

from ..domain.findings import bad_input, suggestion
from ..formats.filters import batch_columns
from ..formats.grid import is_usable_row, trimmed_text
from ..formats.table import TableFile
from ..settings.sales import ExportSettings
from .cells import as_toml, item_column, set_aside
from .reasons import WORDING, Reason
from .records import Sales

_END_OF_GROUP = "\0"  # filled down like a value, and then blanked: nothing is inherited past the end of a group


def fill_down(batches: Iterator[pl.DataFrame], table: TableFile, settings: ExportSettings) -> Iterator[pl.DataFrame]:
    """Fill the blanks of the columns that the setting `fill_down` names, and set aside the headings of groups.

    If the file has orders, a blank is filled from its own order, so that a guest's stays blank. Otherwise it is filled
    from the nearest row above.
    """
    columns = _columns_to_fill(table, settings)
    if not columns:
        return batches
    batches = (batch.with_columns(trimmed_text(pl.col(columns))) for batch in batches)
    if "order" not in table.header.found:
        return _fill_from_above(_mark_headings(batches, columns, table), columns)
    if "order" in columns:
        batches = _fill_from_above(_mark_headings(batches, columns, table), ["order"])
    others = [column for column in columns if column != "order"]
    if not others:
        return batches
    return _fill_from_headings(_fill_within_orders(batches, others), others, table)


def fill_down_setting(sales: Sales, settings: ExportSettings, header: str) -> str:
    """Word the setting that also fills this column down, for the remedy of a finding.

    It includes mapping the orders, without which one order's value would be handed to the next.
    """
    setting = f"fill_down = {as_toml(list(dict.fromkeys([*settings.fill_down, header])))}"
    if sales.counts.unmapped_order:
        return f"{setting} with order = {as_toml(sales.counts.unmapped_order)} under `columns`"
    return setting


def _columns_to_fill(table: TableFile, settings: ExportSettings) -> list[str]:
    """Return the columns of a batch that the setting names. It is an error if the file lacks one."""
    header = table.header
    columns = []
    for wanted in settings.fill_down:
        if wanted in header.found:
            columns.append(str(wanted))
            continue
        if found := batch_columns(header, wanted):
            columns += found
            continue
        if wanted in table.spec.required + table.spec.optional:
            remedy = f' Name its header with columns = {{ {wanted} = "..." }}.'
        else:
            remedy = suggestion(str(wanted), header.cells) or " Name one of the file's headers."
        raise bad_input("missing_column", f"fill_down needs the column '{wanted}'.{remedy}", table.name, header.line)
    return list(dict.fromkeys(columns))


def _is_heading(columns: list[str], table: TableFile) -> pl.Expr:
    """Tell whether a row of long sales holds only something to fill down, and no sale."""
    item = item_column(table.header)
    if item not in table.header.found:
        return pl.lit(False)
    needed = [name for name in ("customer", item) if name not in columns]
    if not needed:  # both are filled down, so only a quantity tells a sale from a heading
        if "quantity" not in table.header.found:
            return pl.lit(False)
        needed = ["customer", item]
    is_no_sale = pl.any_horizontal(pl.col(needed) == "") & (pl.col("quantity") == "")
    return is_no_sale & pl.any_horizontal(pl.col(columns) != "") & is_usable_row(pl.col("flaw"))


def _mark_headings(batches: Iterator[pl.DataFrame], columns: list[str], table: TableFile) -> Iterator[pl.DataFrame]:
    return (set_aside(batch, _is_heading(columns, table), Reason.HEADING) for batch in batches)


def _fill_from_above(batches: Iterator[pl.DataFrame], columns: list[str]) -> Iterator[pl.DataFrame]:
    """Fill each blank from the nearest value above. A value on a row such as a subtotal ends the group instead."""
    last = dict.fromkeys(columns, "")  # of the batch before
    takes_part = is_usable_row(pl.col("flaw")) | (pl.col("flaw") == WORDING[Reason.HEADING])

    def filled(name: str) -> pl.Expr:
        cell = pl.col(name)
        given = pl.when(cell != "").then(pl.when(takes_part).then(cell).otherwise(pl.lit(_END_OF_GROUP)))
        return given.forward_fill().fill_null(last[name]).replace(_END_OF_GROUP, "").alias(name)

    for batch in batches:
        values = batch.select(map(filled, columns))
        if values.height:
            last = values.row(-1, named=True)
        yield batch.with_columns(pl.when(takes_part).then(values[name]).otherwise(name).alias(name) for name in columns)


def _fill_within_orders(batches: Iterator[pl.DataFrame], columns: list[str]) -> Iterator[pl.DataFrame]:
    """Fill each blank from an earlier line of its order.

    The lines of an order need not be neighbours, so the values of all earlier orders are remembered.
    """
    earlier = pl.DataFrame(schema=dict.fromkeys(("order", *columns), pl.String))
    has_order = pl.col("order") != ""
    for batch in batches:
        given = batch.select("order", pl.when(pl.col(columns) != "").then(pl.col(columns)))
        both = pl.concat([earlier.filter(pl.col("order").is_in(batch["order"].implode())), given])
        values = both.select(pl.col(columns).forward_fill().over("order")).tail(batch.height)
        earlier = pl.concat([earlier, given.group_by("order").agg(pl.all().drop_nulls().last())])
        yield batch.with_columns(
            pl.when(has_order).then(values[name]).fill_null(pl.col(name)).alias(name) for name in columns
        )


def _fill_from_headings(
    batches: Iterator[pl.DataFrame], columns: list[str], table: TableFile
) -> Iterator[pl.DataFrame]:
    """In a report that opens with a heading, fill what the orders leave blank from the heading above them."""
    is_marked = (pl.col("flaw") == WORDING[Reason.HEADING]).fill_null(False)
    is_heading = (_is_heading(columns, table) | is_marked) & (pl.col("order") == "")
    first = next((batch for batch in batches if batch.height), None)
    if first is None:
        return
    batches = chain([first], batches)
    if not first.head(1).select(is_heading).item():
        yield from batches
        return
    # Each column gets a copy that holds only the cells of headings and subtotals, and that copy is filled down.
    opens_or_ends_group = is_heading | (pl.col("flaw") == WORDING[Reason.SUBTOTAL])
    copy_of = {name: f"{name} above" for name in columns}
    copies = [pl.when(opens_or_ends_group).then(name).otherwise(pl.lit("")).alias(copy_of[name]) for name in columns]
    with_copies = (set_aside(batch, is_heading, Reason.HEADING).with_columns(copies) for batch in batches)
    for batch in _fill_from_above(with_copies, list(copy_of.values())):
        yield batch.with_columns(
            pl.when(pl.col(name) == "").then(copy_of[name]).otherwise(name).alias(name) for name in columns
        )
