"""Sales of any layout as coded records.

Each distinct text of a column is kept once, and a record holds its code. What a text means (which requirement, what
number, which day) is decided later and once per text, so ingested sales survive a change of the requirements.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from ..backlog.items import Items
from ..domain.progress import Progress, silent
from ..formats.dates import seconds_of_day, strip_times
from ..formats.header import Layout
from ..formats.spelling import tidy_ids, without_float_ending
from ..formats.table import Table
from ..settings.sales import SalesSettings
from .cells import Counts, columns_at, negated
from .filters import filtered
from .flags import watched
from .grouping import filled_down, without_notes, without_subtotals
from .layouts import MULTIPLE, listed, ticked
from .records import FIELDS, MAPPED_FIELDS, Sales, SalesFile
from .row_validation import customer_checks_fingerprint
from .vocabulary import is_suspect

READER_VERSION = 3  # raise it when reading changes, so that stored files are read again
_DETAILS = ("quantity", "date", "order", "line_id")


class Reader:
    """Reads the files of one project. A file that was stored under another `key` must be read again."""

    def __init__(self, settings: SalesSettings, items: Items | None = None) -> None:
        items = items or Items(())
        self.settings, self.layout = settings, _layout(settings, items)
        # The only names that reading depends on: those that it would otherwise take apart, or take for a column.
        self._whole = [name for name in items.names if settings.separator in name or re.match(MULTIPLE, name)]
        taken = [str(name) for name in self.layout.optional + self.layout.extra if items.find(str(name)) is not None]
        names = {"long": [], "list": self._whole, "wide": taken}[settings.layout]
        given = settings.model_dump(include=settings.reading_keys(), exclude_defaults=True)
        # A stored file records which of its customer ids have passed, so it must not outlive those checks.
        self.key = json.dumps([READER_VERSION, given, sorted(names), customer_checks_fingerprint()])

    def read(self, table: Table, progress: Progress = silent) -> Sales:
        counts: Counts = defaultdict(Counter)
        rows = without_subtotals(_rows(table, progress), table, self.settings.layout)
        rows = rows if self.settings.layout == "long" else without_notes(rows, table)
        rows = filled_down(rows, table, self.settings)
        rows = watched(filtered(rows, table, self.settings, counts), table, self.settings, counts)
        fields = [*FIELDS, *(name for name in MAPPED_FIELDS if name in table.header.found)]
        categories = {name: pl.Categorical(pl.Categories.random()) for name in fields}
        schema = {"line": pl.UInt32, "starts_row": pl.Boolean, "line_id": pl.String} | categories
        schema |= {"second": pl.Int32} if self.settings.ownership == "latest" else {}
        parts = [
            self._records(batch, table).select(pl.col(name).cast(dtype) for name, dtype in schema.items())
            for batch in rows
        ]
        first = pl.lit(0, pl.UInt32)
        records = pl.concat([pl.DataFrame(schema=schema), *parts]).with_columns(
            pl.col(fields).to_physical(), file=first
        )
        texts = {}
        for name, dtype in categories.items():
            text = pl.lit(dtype.categories.to_series().fill_null(""))
            texts[name] = pl.select(
                text=tidy_ids(text) if name in ("customer", "requirement", "segment") else text, file=first
            )
        summary = replace(table.summary(), rows_read=int(records["starts_row"].sum()))
        seen = {topic: dict(counted) for topic, counted in counts.items()}
        return Sales(
            (SalesFile(summary, self.settings.layout, tuple(table.warnings()), seen, table.lines),), records, texts
        )

    def _records(self, batch: pl.DataFrame, table: Table) -> pl.DataFrame:
        settings, found = self.settings, table.header.found
        if settings.ownership == "latest":
            batch = batch.with_columns(second=seconds_of_day(batch["date"]))
        # Many exports number the lines of each order from 1.
        line_id = pl.concat_str(without_float_ending(pl.col("order", "line_id")), separator="\x1f")
        batch = batch.with_columns(
            pl.col("flaw").fill_null(""),
            *(
                strip_times(batch[name], settings.date_format).alias(name)
                for name in table.layout.dates
                if name in found
            ),
            line_id=pl.when(pl.col("line_id") != "").then(line_id) if "line_id" in found else pl.lit(None, pl.String),
            starts_row=True,
        )
        if settings.layout != "long":
            if settings.layout == "list":
                bought = listed(batch, settings.separator, self._whole)
            else:
                bought = ticked(batch, _titles(table))
            rows = batch.select(pl.exclude("quantity", "requirements", r"^\d+$"))
            batch = rows.join(bought, on="line", how="left", maintain_order="left_right").with_columns(
                pl.col("requirement", "quantity").fill_null(""), starts_row=pl.col("line").is_first_distinct()
            )
        if batch["refund"].any():
            batch = batch.with_columns(
                quantity=pl.when("refund").then(negated(pl.col("quantity"))).otherwise("quantity")
            )
        return batch


def _layout(settings: SalesSettings, items: Items) -> Layout:
    required = {"long": ("customer", "requirement"), "list": ("requirements",), "wide": ()}[settings.layout]
    optional = ("customer",) * (settings.layout != "long") + _DETAILS
    return Layout(
        "sales",
        required,
        optional + MAPPED_FIELDS,
        numbers=("quantity",),
        lists=("requirements",),
        separator=settings.separator,
        columns=dict.fromkeys(MAPPED_FIELDS, "") | settings.columns,
        dates=("date", "until"),
        times=settings.ownership == "latest",
        titles=items if settings.layout == "wide" else None,
        no_titles="No header is the id of a requirement. Wide sales need a column per requirement.",
        extra=(*settings.fill_down, *(title for _, title, values in settings.filters() if values)),
        legible=is_suspect,
        private=True,
    )


def _rows(table: Table, progress: Progress) -> Iterator[pl.DataFrame]:
    absent = [pl.lit("").alias(name) for name in ("customer", *_DETAILS) if name not in table.header.found]
    for number, batch in enumerate(table.batches()):
        if number and batch.height:
            progress(f"reading {table.name}, line {batch['line'][0]:,}")
        if batch.height:
            yield batch.with_columns(*absent, refund=False)


def _titles(table: Table) -> dict[str, str]:
    """The columns of wide sales that may be items: all the others, less those that the settings use otherwise."""
    header, items = table.header, table.layout.titles
    used = {column for title in table.layout.extra for column in columns_at(header, title)}
    titles = {str(at): header.cells[at] for at in header.others}
    return {at: title for at, title in titles.items() if at not in used or (items and items.find(title) is not None)}
