"""Sales files and their rows, as they are read, stored and validated."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints
from ..domain.findings import Finding
from ..domain.summary import TableSummary
from ..formats.source import Source
from .reading_counts import ReadingCounts, sum_counts
from .slices import count_codes

FIELDS = ("customer", "requirement", "quantity", "date", "flaw")
MAPPED_FIELDS = ("until", "segment")  # read only if the settings map them, and so not in all `Sales`
BILLING_FIELDS = ("pays", "interval", "interval_count", "currency", "add_ons")  # only accounts may have these
OPTIONAL_FIELDS = (*MAPPED_FIELDS, *BILLING_FIELDS)
ORDER = "order"  # a further field, of the sales that have this column


@dataclass(frozen=True)
class SalesFile:
    """One distinct content of a sales file, whatever names it has had."""

    summary: TableSummary
    layout: str
    warnings: tuple[Finding, ...] = ()  # from reading it
    counts: ReadingCounts = field(default_factory=ReadingCounts)
    resume_after: int | None = None  # its last line, if a longer version can be read from there on
    file_id: int = 0
    sha256: str = ""
    size: int = 0
    arrival: int = 0  # rises with each file that is new or has grown
    reader: str = ""  # the key of the `SalesReader` that read it
    changed_at: float | None = None  # when this content was written, in seconds since 1970
    kept: bool = False  # whether the store has a copy of its bytes, as it has of appended files
    accepted: bool = False  # whether it was ever among sales that passed validation
    corrected: bool = False  # whether the file that took its name starts with mostly the same lines
    sound_customers: int = 0  # how many of its first customer ids have passed their checks
    passed_size: int = 0  # its size when the sales last passed validation; 0 if it was not among them
    gone: bool = False  # whether, in this run, only the store has it

    @property
    def name(self) -> str:
        """The name for messages. The history may hold several versions of one file, and the hash tells them apart."""
        if self.gone:
            return f"{self.summary.file} (gone, hash {self.short_hash})"
        return self.summary.file

    @property
    def short_hash(self) -> str:
        """The start of the content hash, by which `sales.forget` can name the file."""
        return self.sha256[:12]

    @property
    def is_frame(self) -> bool:
        """Whether this is a frame that was given to `plan()`, and so has no settings to mend it with."""
        return self.summary.format == "frame"

    def has(self, column: str) -> bool:
        """Tell whether the file has this column, such as `quantity`, under any header."""
        return column in self.summary.columns


@dataclass(frozen=True, eq=False)
class Sales:
    """The dictionary-encoded rows of some files, which are in order of precedence, lowest first.

    `records` has `file` (a position in `files`), `line`, `starts_row`, `line_id` and a code for each field: a position
    in that field's `texts`, which has `file` and `text`. A row of list or wide sales has a record per purchase, or one
    with a blank requirement. Where the latest line decides, `second` is the time of its date. The rows of
    [accounts] are held in the same way, with the cell of `tier` as their `requirement`.

    Codes have the narrowest type that holds them, so widen them before any arithmetic. `line_id` may be absent.

    The methods take a set of records as `among`, a mask with an entry for each record.
    """

    files: tuple[SalesFile, ...]
    records: pl.DataFrame
    texts: dict[str, pl.DataFrame]

    @property
    def section(self) -> str:
        """The section of the settings that these files belong to, which messages name: sales or accounts."""
        return self.files[0].summary.table

    @cached_property
    def file(self) -> NDArray[np.unsignedinteger]:
        """The position in `files` of each record's file."""
        return self.codes("file")

    @cached_property
    def starts_row(self) -> Bools:
        """Whether each record is the first of its row."""
        return self.records["starts_row"].to_numpy()

    @cached_property
    def counts(self) -> ReadingCounts:
        """What was counted while the files were read, summed over them all."""
        return sum_counts(file.counts for file in self.files)

    def codes(self, field: str) -> NDArray[np.unsignedinteger]:
        """Return each record's code of a field."""
        return self.records[field].to_numpy()

    def decode(self, field: str) -> pl.Series:
        """Return each record's text of a field."""
        return self.texts[field]["text"].gather(self.records[field])

    def texts_or_blank(self, field: str) -> pl.Series:
        """Return the texts of an optional field. One that no file has is a single blank."""
        if field not in self.texts:
            return pl.Series([""])
        return self.texts[field]["text"]

    def codes_or_blank(self, field: str) -> NDArray[np.unsignedinteger]:
        """Return each record's position in `texts_or_blank`."""
        if field not in self.texts:
            return np.zeros(self.records.height, dtype=np.uint32)
        return self.codes(field)

    def decode_or_blank(self, field: str) -> pl.Series:
        """Return each record's text of an optional field."""
        return self.texts_or_blank(field).gather(self.codes_or_blank(field))

    def row_of_record(self) -> Ints:
        """Return the number of each record's row, counted from 0 through all files."""
        return np.cumsum(self.starts_row, dtype=np.int64) - 1

    def texts_in_files(self, field: str, test: Callable[[SalesFile], bool]) -> Bools:
        """Tell for each of a field's texts whether its file passes the test."""
        return pl.Series(list(map(test, self.files))).gather(self.texts[field]["file"]).to_numpy()

    def records_per_text(self, field: str, among: Bools) -> Ints:
        """Count how many of these records hold each of a field's texts."""
        return count_codes(self.codes(field), among, self.texts[field].height)

    def rows_per_file(self, among: Bools) -> Ints:
        """Count for each file the rows that start with one of these records."""
        starts = np.searchsorted(self.file, np.arange(1, len(self.files), dtype=self.file.dtype))
        return np.array([np.count_nonzero(part) for part in np.split(among & self.starts_row, starts)])

    def quotable(self, cells: list[str]) -> list[str]:
        """Return the cells that a finding may quote. A shifted cell can put a customer's id in any column."""
        customers = self.texts["customer"]["text"]
        private = set(customers.filter(customers.is_in([cell for cell in cells if len(cell) > 2])))
        return [cell for cell in cells if "@" not in cell and cell not in private]

    def first_place(self, among: Bools) -> tuple[str, int]:
        """Return the file and line of the first of these records."""
        return self.place_of(int(among.argmax()))

    def place_of(self, record: int) -> tuple[str, int]:
        """Return the file and line of a record."""
        return self.files[self.file[record]].name, self.records["line"][record]


class Store(Protocol):
    """Where sales last from one run to the next."""

    def transaction(self) -> AbstractContextManager[None]:
        """Make the changes within the block all or nothing."""

    def files(self) -> list[SalesFile]:
        """Return all stored files, in order of arrival."""

    def save(self, file: SalesFile) -> None:
        """Store what is known of a file, in place of any entry with its `file_id`."""

    def delete(self, file: SalesFile) -> None:
        """Remove a file with its records and its copy."""

    def save_records(self, file_id: int, sales: Sales, *, add: bool) -> None:
        """Put one file's records after those that it has, or in their place."""

    def load(self, files: Sequence[SalesFile]) -> Sales:
        """Return the records of these files, in the order given."""

    def save_content(self, file_id: int, source: Source, stored_bytes: int) -> None:
        """Copy a file's content into the store, after the `stored_bytes` that are there already."""

    def content(self, file: SalesFile, at_least: int) -> bytes:
        """Return so many bytes from the start of a file's copy, or more."""

    def replace_set_aside(self, parts: Iterable[pl.DataFrame]) -> None:
        """Replace the list of the rows that were set aside."""
