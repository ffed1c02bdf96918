"""Sales files and their rows, as they are read, stored and judged."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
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

FIELDS = ("customer", "requirement", "quantity", "date", "flaw")
MAPPED_FIELDS = ("until", "segment")  # read only if the settings map them, and so not in all `Sales`


@dataclass(frozen=True)
class SalesFile:
    """One distinct content. The table sales.files describes the fields that it has columns for."""

    summary: TableSummary
    layout: str
    warnings: tuple[Finding, ...] = ()  # from reading it
    counts: dict[str, dict[str, int]] = field(default_factory=dict)  # what reading saw, by topic
    resume_after: int | None = None
    file_id: int = 0
    sha256: str = ""
    size: int = 0
    arrival: int = 0
    reader: str = ""
    changed_at: float | None = None  # when this content was written, in seconds since 1970
    kept: bool = False
    accepted: bool = False
    corrected: bool = False
    sound_customers: int = 0
    passed_size: int = 0  # its size when the sales last passed validation; 0 if it was not among them
    starts: str = ""  # short hashes of its starts, by which a cut copy is known
    gone: bool = False  # tonight only the store has it

    @property
    def name(self) -> str:
        """For messages. Several versions of one file may be in the history, and the hash tells them apart."""
        return f"{self.summary.file} (gone, hash {self.short_hash})" if self.gone else self.summary.file

    @property
    def short_hash(self) -> str:
        return self.sha256[:12]

    def has(self, column: str) -> bool:
        return column in self.summary.columns


@dataclass(frozen=True, eq=False)
class Sales:
    """The rows of some files, which are in order of precedence, lowest first.

    `records` has `file` (a position in `files`), `line`, `starts_row`, `line_id` and a code for each field: a position
    in that field's `texts`, which has `file` and `text`. A row of list or wide sales has a record per purchase, or one
    with a blank requirement. Where the latest line decides, `second` is the time of its date.
    """

    files: tuple[SalesFile, ...]
    records: pl.DataFrame
    texts: dict[str, pl.DataFrame]

    @cached_property
    def file(self) -> NDArray[np.uint32]:
        return self.codes("file")

    @cached_property
    def starts_row(self) -> Bools:
        return self.records["starts_row"].to_numpy()

    def codes(self, field: str) -> NDArray[np.uint32]:
        return self.records[field].to_numpy()

    def of_files(self, field: str, condition: Callable[[SalesFile], bool]) -> Bools:
        """For each of the field's texts, whether its file meets the condition."""
        return pl.Series(list(map(condition, self.files))).gather(self.texts[field]["file"]).to_numpy()

    def uses(self, field: str, among: Bools) -> Ints:
        """How many of these records hold each of the field's texts."""
        return np.bincount(self.codes(field)[among], minlength=self.texts[field].height).astype(np.int64)

    def rows_per_file(self, among: Bools) -> Ints:
        starts = np.searchsorted(self.file, np.arange(1, len(self.files), dtype=np.uint32))
        return np.array([np.count_nonzero(part) for part in np.split(among & self.starts_row, starts)])

    def counted(self, topic: str) -> Counter[str]:
        return total(file.counts.get(topic, {}) for file in self.files)

    def quotable(self, cells: list[str]) -> list[str]:
        """Those that a finding may hold: a shifted cell can put a customer's id in any column."""
        customers = self.texts["customer"]["text"]
        private = set(customers.filter(customers.is_in([cell for cell in cells if len(cell) > 2])))
        return [cell for cell in cells if "@" not in cell and cell not in private]

    def place(self, among: Bools) -> tuple[str, int]:
        """The file and line of the first of these records."""
        record = int(among.argmax())
        return self.files[self.file[record]].name, self.records["line"][record]


def total(counts: Iterable[Mapping[str, int]]) -> Counter[str]:
    """Unlike a sum of counters, this keeps a count of 0."""
    summed: Counter[str] = Counter()
    for counted in counts:
        summed.update(counted)
    return summed


class Store(Protocol):
    """Where sales last from one night to the next."""

    def transaction(self) -> AbstractContextManager[None]: ...

    def files(self) -> list[SalesFile]:
        """In order of arrival."""

    def save(self, file: SalesFile) -> None: ...

    def delete(self, file: SalesFile) -> None: ...

    def save_records(self, file_id: int, sales: Sales, *, add: bool) -> None:
        """Put one file's records after those that it has, or in their place."""

    def load(self, files: Sequence[SalesFile]) -> Sales: ...

    def keep_content(self, file_id: int, source: Source, kept_bytes: int) -> None:
        """Store the file's content after the `kept_bytes` that are there already."""

    def content(self, file: SalesFile, at_least: int) -> bytes:
        """So much of a kept file's start, or more."""

    def replace_set_aside(self, rows: pl.DataFrame | None) -> None: ...
