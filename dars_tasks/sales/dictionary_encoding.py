"""The reader, which turns sales of any layout, and accounts, into dictionary-encoded records.

Each distinct text of a column is stored once, and a record holds its code. What a text means (which requirement, what
number, which day) is decided later and once per text, so ingested sales survive a change of the requirements.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from ..backlog.items import ItemIndex
from ..domain.progress import Meter, Progress, silent
from ..formats.dates import seconds_of_day, strip_times
from ..formats.filters import batch_columns
from ..formats.header import TableSpec
from ..formats.read_ahead import read_ahead
from ..formats.spelling import tidy_ids, without_float_ending
from ..formats.table import TableFile
from ..settings.accounts import AccountsSettings
from ..settings.sales import ExportSettings, SalesSettings
from ..validation.ahead import importing_expectations
from .billing_headers import unused_billing_columns
from .cells import item_column, negated
from .fill_down import fill_down
from .filters import apply_filters
from .flags import count_flags
from .guests import name_guests
from .layouts import MULTIPLE, list_purchases, wide_purchases
from .overlap import LINE_ID_SEPARATOR
from .reading_counts import ReadingCounts
from .records import BILLING_FIELDS, FIELDS, MAPPED_FIELDS, OPTIONAL_FIELDS, ORDER, Sales, SalesFile
from .row_validation import customer_checks_fingerprint
from .slices import GrowingColumn
from .statuses import is_status_header
from .subtotals import mark_notes, mark_subtotals

READER_VERSION = 6  # raise it when reading changes, so that stored files are read again
_REQUIRED_COLUMNS = {"long": ("customer", "requirement"), "list": ("requirements",), "wide": ()}
_DETAIL_COLUMNS = ("quantity", "date", "order", "line_id")
_ROWS_TO_IMPORT_MEANWHILE = 250_000  # fewer are read in a moment
_ID_FIELDS = ("customer", "requirement", "segment")


class SalesReader:
    """Reads a project's files of sales or of accounts. One that was stored under another `key` must be read again."""

    def __init__(self, settings: ExportSettings, items: ItemIndex | None = None) -> None:
        items = items or ItemIndex(())
        self.settings = settings
        self._layout = "long"
        self._guests: tuple[str | int, ...] = ()
        self._not_bought: tuple[str, ...] = ()
        if isinstance(settings, SalesSettings):
            self._layout = settings.layout
            self._guests = settings.guests or ()
            self._not_bought = settings.not_bought
        self.spec = _table_spec(settings, self._layout, items)
        self._unsplit_names = [name for name in items.names if settings.separator in name or re.match(MULTIPLE, name)]
        # The only items that reading depends on are those that it would otherwise take apart, or take for a column.
        names = []
        if self._layout == "list":
            names = self._unsplit_names
        elif self._layout == "wide":
            columns = map(str, self.spec.optional + self.spec.extra)
            names = [name for name in columns if items.find(name) is not None]
        stated = settings.model_dump(include=settings.reading_keys(), exclude_defaults=True)
        # A stored file records which of its customer ids have passed, so it must not outlive those checks.
        self.key = json.dumps([READER_VERSION, stated, sorted(names), customer_checks_fingerprint()])

    def read(self, table: TableFile, progress: Progress = silent, *, for_expectations: bool = False) -> Sales:
        """Read a table that was opened with this reader's `spec`. `for_expectations`, Great Expectations checks it."""
        counts = ReadingCounts()
        batches = self.prepare(table, counts, progress)
        if for_expectations:
            batches = _importing_meanwhile(batches)
        return self.encode(batches, table, counts)

    def prepare(self, table: TableFile, counts: ReadingCounts, progress: Progress = silent) -> Iterator[pl.DataFrame]:
        """Yield the table's rows in batches, filled down and filtered, and add to `counts` on the way.

        No row is removed. One that does not count has the reason in `flaw`, and `refund` marks those that the setting
        of that name lists.
        """
        batches = mark_subtotals(_batches(table, progress), table, self._layout)
        if self._layout != "long":
            batches = mark_notes(batches, table)
        batches = fill_down(batches, table, self.settings)
        batches = apply_filters(batches, table, self.settings, counts)
        return count_flags(batches, table, self.settings, counts)

    def encode(self, batches: Iterable[pl.DataFrame], table: TableFile, counts: ReadingCounts) -> Sales:
        """Turn the batches of `prepare` into records, and replace each cell by the code of its text."""
        fields = [*FIELDS, *(name for name in OPTIONAL_FIELDS if name in table.header.found)]
        if ORDER in table.header.found and isinstance(self.settings, SalesSettings):
            fields.append(ORDER)
        dictionaries = {name: pl.Categorical(pl.Categories.random()) for name in fields}
        schema = {"line": pl.UInt32, "starts_row": pl.Boolean} | dictionaries
        if "line_id" in table.header.found:
            schema["line_id"] = pl.String
        if self.settings.uses_times:
            schema["second"] = pl.Int32
        columns = [pl.col(name).cast(dtype) for name, dtype in schema.items()]
        no_records = pl.DataFrame(schema=schema)  # Polars keeps a dictionary only while a column of its type exists
        numbers = {"line": GrowingColumn(np.uint32)} | {name: GrowingColumn(np.uint8) for name in fields}
        others = [no_records.drop(*numbers)]
        for batch in batches:
            part = self._records(batch, table).select(columns)
            for name, column in numbers.items():
                column.extend(part[name].to_physical().to_numpy())
            others.append(part.drop(*numbers))
        records = pl.concat(others, rechunk=True).with_columns(file=pl.lit(0, pl.UInt8))
        records = records.hstack([column.series(name) for name, column in numbers.items()])
        texts = {}
        for name, dictionary in dictionaries.items():
            text = pl.lit(dictionary.categories.to_series().fill_null(""))
            if name in _ID_FIELDS:
                text = tidy_ids(text)
            texts[name] = pl.select(text=text, file=pl.lit(0, pl.UInt32))
        summary = replace(table.summary(), rows_read=int(records["starts_row"].sum()))
        warnings = table.warnings()
        if isinstance(self.settings, AccountsSettings):
            warnings += unused_billing_columns(table, pays_normalized=self.settings.pays_normalized)
        file = SalesFile(summary, self._layout, tuple(warnings), counts, table.resume_line)
        return Sales((file,), records, texts)

    def _records(self, batch: pl.DataFrame, table: TableFile) -> pl.DataFrame:
        """Return a batch as a record per purchase, still as text, with its refunds negative."""
        found = table.header.found
        if self._guests:
            batch = name_guests(batch, self._guests)
        if self.settings.uses_times:
            batch = batch.with_columns(second=seconds_of_day(batch["date"]))
        line_id = pl.lit(None, pl.String)
        if "line_id" in found:
            # Many exports number the lines of each order from 1.
            with_order = pl.concat_str(without_float_ending(pl.col("order", "line_id")), separator=LINE_ID_SEPARATOR)
            line_id = pl.when(pl.col("line_id") != "").then(with_order)
        dates = [name for name in table.spec.dates if name in found]
        days = [strip_times(batch[name], self.settings.date_format).alias(name) for name in dates]
        batch = batch.with_columns(pl.col("flaw").fill_null(""), *days, line_id=line_id, starts_row=True)
        if self._layout == "list":
            batch = _record_per_purchase(batch, list_purchases(batch, self.settings.separator, self._unsplit_names))
        elif self._layout == "wide":
            batch = _record_per_purchase(batch, wide_purchases(batch, _item_headers(table), self._not_bought))
        else:
            batch = batch.with_columns(requirement=item_column(table.header))
        if batch["refund"].any():
            signed = pl.when("refund").then(negated(pl.col("quantity"))).otherwise("quantity")
            batch = batch.with_columns(quantity=signed)
        return batch


def _importing_meanwhile(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Pass the batches on. If they are many, import Great Expectations meanwhile, since their ids will need it."""
    rows = 0
    for batch in batches:
        yield batch
        rows += batch.height
        if rows >= _ROWS_TO_IMPORT_MEANWHILE:
            with importing_expectations():
                yield from batches


def _table_spec(settings: ExportSettings, layout: str, items: ItemIndex) -> TableSpec:
    """Describe the columns of the sales or the accounts, by which their header is found."""
    required = _REQUIRED_COLUMNS[layout]
    optional = tuple(name for name in ("customer", *_DETAIL_COLUMNS, *MAPPED_FIELDS) if name not in required)
    spec = TableSpec(
        settings.section,
        required,
        optional,
        numbers=("quantity",),
        lists=("requirements",),
        separator=settings.separator,
        columns=dict.fromkeys(MAPPED_FIELDS, "") | settings.columns,
        dates=("date", "until"),
        times=settings.uses_times,
        id_headers=items if layout == "wide" else None,
        no_id_header_message="No header is the id of a requirement. Wide sales need a column per requirement.",
        extra=(*settings.fill_down, *(header for _, header, values in settings.filters() if values)),
        is_inspected=is_status_header,
        private=True,
    )
    if not isinstance(settings, AccountsSettings):
        return spec
    return replace(
        spec,
        required=("customer", "tier"),
        optional=(*BILLING_FIELDS, *optional),
        numbers=("quantity", "pays"),
        lists=("add_ons",),
        columns={"segment": ""} | settings.columns,
    )


def _batches(table: TableFile, progress: Progress) -> Iterator[pl.DataFrame]:
    """Yield the batches that have rows, with a blank column for each optional one that the file lacks."""
    absent = [pl.lit("").alias(name) for name in ("customer", *_DETAIL_COLUMNS) if name not in table.header.found]
    meter = Meter(progress, f"reading {table.name}")
    for number, batch in enumerate(read_ahead(table.batches())):
        if batch.is_empty():
            continue
        if table.grid.share_read is not None:
            meter.reach(table.grid.share_read)
        elif number:
            progress(f"reading {table.name}, line {batch['line'][0]:,}")
        yield batch.with_columns(*absent, refund=False)


def _record_per_purchase(batch: pl.DataFrame, purchases: pl.DataFrame) -> pl.DataFrame:
    """Repeat each row for each of its purchases. A row that has none stays, with a blank requirement."""
    rows = batch.select(pl.exclude("quantity", "requirements", r"^\d+$"))
    return rows.join(purchases, on="line", how="left", maintain_order="left_right").with_columns(
        pl.col("requirement", "quantity").fill_null(""), starts_row=pl.col("line").is_first_distinct()
    )


def _item_headers(table: TableFile) -> dict[str, str]:
    """Return the header of each column of wide sales that may be an item, by the column's name in a batch.

    These are all the unmapped columns, less those that the settings fill down or filter by and that name no item.
    """
    items = table.spec.id_headers
    used_otherwise = {column for wanted in table.spec.extra for column in batch_columns(table.header, wanted)}
    headers = {}
    for position in table.header.others:
        header = table.header.cells[position]
        if str(position) not in used_otherwise or (items and items.find(header) is not None):
            headers[str(position)] = header
    return headers
