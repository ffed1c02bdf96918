"""Ingested sales, as validation receives them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints
from ..domain.findings import Finding
from ..domain.summary import TableSummary


@dataclass(frozen=True)
class SalesFile:
    sha256: str
    summary: TableSummary
    layout: str = "long"
    warnings: tuple[Finding, ...] = ()  # from reading it
    sound_customers: int = 0  # how many of its first customer ids are known to pass the gate
    gone: bool = False  # only the warehouse still has it

    @property
    def name(self) -> str:
        """For messages. Several versions of one file may be in the history, and the hash tells them apart."""
        return f"{self.summary.file} (gone, hash {self.short_hash})" if self.gone else self.summary.file

    @property
    def short_hash(self) -> str:
        return self.sha256[:12]


@dataclass(frozen=True, eq=False)
class Sales:
    """The coded records of all files. `file` is a position in `files`, which are in order of precedence, lowest
    first; a code is a position in its field's `texts`, which has `file` and `text`."""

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

    def place(self, among: Bools) -> tuple[str, int]:
        """The file and line of the first of these records."""
        record = int(among.argmax())
        return self.files[self.file[record]].name, self.records["line"][record]
