"""Sales of any layout as coded records.

Each distinct text of a column is kept once, and a record holds its code. What a text means (which requirement, what
number, which day) is decided later and once per text, so ingested sales survive a change of the requirements.
"""

import json
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from ..domain.findings import bad_input
from ..domain.progress import Progress, silent
from ..formats.dates import strip_times
from ..formats.grid import PADDING, text
from ..formats.header import Layout
from ..formats.numbers import EXACT
from ..formats.spelling import Ids, tidy_ids, without_float_ending
from ..formats.table import Table
from ..settings.sales import SalesSettings
from .records import FIELDS, Sales, SalesFile

READER_VERSION = 2  # raise it when reading or the customer checks change, so that stored files are read again
_YES = ["yes", "y", "true", "t", "x", "checked", "selected", "ja", "oui", "si", "sí", "✓", "✔", "✅", "☑"]
_ZEROS = [zero + mark for zero in ("0", "0.0") for mark in ("", EXACT)]
_NEGATIVE = r"^\D*[-(\u2212\u2013]|-\D*$"
_ZERO = r"^[^1-9]*0[^1-9]*$"
_NO = ["", *_ZEROS, "no", "n", "false", "f", "-", "unchecked", "not selected", "nein", "non", "☐"]


class Reader:
    """Reads the files of one project. A file that was stored under another `key` must be read again."""

    def __init__(self, settings: SalesSettings, ids: Ids | None = None) -> None:
        self.settings, self.layout = settings, _layout(settings, ids)
        # In wide sales a requirement can take the name of a column.
        taken = [
            name for name in self.layout.optional if self.layout.titles and self.layout.titles.find(name) is not None
        ]
        self.key = json.dumps(
            [READER_VERSION, settings.model_dump(include=settings.reading_keys(), exclude_defaults=True), taken]
        )

    def read(self, table: Table, progress: Progress = silent) -> Sales:
        records, texts = _code(table, self.settings, progress)
        summary = replace(table.summary(), rows_read=int(records["starts_row"].sum()))
        file, first = (
            SalesFile(summary, self.settings.layout, tuple(table.warnings()), table.lines),
            pl.lit(0, pl.UInt32),
        )
        return Sales(
            (file,), records.with_columns(file=first), {name: pl.select(text=texts[name], file=first) for name in texts}
        )


def _layout(settings: SalesSettings, ids: Ids | None = None) -> Layout:
    details = ("quantity", "date", "order", "line_id")
    match settings.layout:
        case "long":
            required, optional = ["customer", "requirement"], [*details]
        case "list":
            required, optional = ["requirements"], ["customer", *details]
        case "wide":
            required, optional = [], ["customer", *details]
    titles = (ids or Ids(())) if settings.layout == "wide" else None
    lists = ("requirements",)
    return Layout(
        "sales",
        (*required,),
        (*optional,),
        ("quantity",),
        lists,
        settings.separator,
        settings.columns,
        titles=titles,
        no_titles="No header is the id of a requirement. Wide sales need a column per requirement.",
        private=True,
    )


def _code(table: Table, settings: SalesSettings, progress: Progress) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
    found = table.grid.header.found
    if settings.fill_down and (absent := [name for name in ("order", *settings.fill_down) if name not in found]):
        message = (
            f"fill_down needs the column '{absent[0]}'. Name its header with columns = {{ {absent[0]} = \"...\" }}."
        )
        raise bad_input("missing_column", message, table.name, table.grid.header.line)
    fields = (*FIELDS, "order") if settings.fill_down else FIELDS
    categories = {name: pl.Categorical(pl.Categories.random()) for name in fields}
    parts = [
        batch.select("line", "starts_row", "line_id", *(pl.col(name).cast(dtype) for name, dtype in categories.items()))
        for batch in _records(table, settings, progress)
    ]
    schema = {"line": pl.UInt32, "starts_row": pl.Boolean, "line_id": pl.String} | categories
    records = pl.concat([pl.DataFrame(schema=schema), *parts])
    for name in map(str, settings.fill_down):
        filled = pl.when(pl.col(name) != "").then(name).forward_fill().over("order")
        records = records.with_columns(pl.when(pl.col("order") != "").then(filled).fill_null(pl.col(name)).alias(name))
    texts = {name: categories[name].categories.to_series().fill_null("") for name in FIELDS}
    for name in ("customer", "requirement"):
        texts[name] = pl.select(tidy_ids(pl.lit(texts[name]))).to_series()
    return records.select("line", "starts_row", "line_id", pl.col(FIELDS).to_physical()), texts


def _records(table: Table, settings: SalesSettings, progress: Progress) -> Iterator[pl.DataFrame]:
    blank, line_id = pl.lit(""), pl.col("line_id")
    for number, batch in enumerate(table.batches()):
        if number and batch.height:
            progress(f"reading {table.name}, line {batch['line'][0]:,}")
        if "date" in batch.columns:
            batch = batch.with_columns(date=strip_times(batch["date"], settings.date_format))
        absent = {"customer", "quantity", "date", "order", "line_id"}.difference(batch.columns)
        batch = batch.with_columns(blank.alias(name) for name in absent).with_columns(
            pl.col("flaw").fill_null(""),
            # Many exports number the lines of each order from 1.
            line_id=pl.lit(None, pl.String)
            if "line_id" in absent
            else pl.when(line_id != "").then(
                pl.concat_str(without_float_ending(pl.col("order", "line_id")), separator="\x1f")
            ),
        )
        if settings.layout == "long":
            yield batch.with_columns(starts_row=True)
            continue
        bought = _listed(batch, settings.separator) if settings.layout == "list" else _ticked(batch, table)
        rows = batch.select("line", "flaw", "customer", "date", "order", "line_id")
        yield rows.join(bought, on="line", how="left", maintain_order="left_right").with_columns(
            pl.col("requirement", "quantity").fill_null(""), starts_row=pl.col("line").is_first_distinct()
        )


def _listed(batch: pl.DataFrame, separator: str) -> pl.DataFrame:
    """The row's quantity is that of each member, unless it is itself a list of as many."""
    members = batch.select("line", "quantity", requirement=pl.col("requirements").str.split(separator))
    if batch["quantity"].str.contains(separator, literal=True).any():
        parts, size = pl.col("quantity").str.split(separator), pl.col("requirement").list.len()
        grouped = pl.col("quantity").str.contains(r"^\D*\d{1,3}(,\d{3})+\D*$|\d,0\d")  # 1,000 and 1,00 are no lists
        paired = pl.when((parts.list.len() == size) & ~grouped).then(parts)
        members = members.with_columns(quantity=paired.otherwise(pl.col("quantity").repeat_by(size)))
        members = members.explode("requirement", "quantity")
    else:
        members = members.explode("requirement")
    members = members.with_columns(pl.col("requirement", "quantity").str.strip_chars(PADDING))
    return members.filter(pl.col("requirement") != "")


def _ticked(batch: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A tick or a 1 stands for the row's quantity. Another count stays, but is a refund if the row is."""
    header = table.grid.header
    titles = {str(position): header.cells[position] for position in header.others}
    cells = batch.select("line", text(pl.col(list(titles))), of_row="quantity")
    cells = cells.unpivot(index=["line", "of_row"], variable_name="requirement", value_name="quantity")
    cells = cells.filter(~pl.col("quantity").is_in(_NO)).with_columns(pl.col("requirement").replace_strict(titles))

    def key(name: str) -> pl.Expr:
        return pl.col(name).str.to_lowercase().str.normalize("NFC")

    yes = key("quantity").is_in(_YES) | (key("quantity") == key("requirement"))
    count, of_row = pl.col("quantity"), pl.col("of_row")
    if "quantity" in header.found:
        yes |= count.str.contains(f"^1([.,]0)?{EXACT}?$") | of_row.str.contains(_ZERO)
        count = pl.when(of_row.str.contains(_NEGATIVE)).then("-" + count.str.strip_prefix("-")).otherwise(count)
    quantity = pl.when(yes).then(of_row).otherwise(count)
    return cells.filter(~key("quantity").is_in(_NO)).select("line", "requirement", quantity=quantity)
