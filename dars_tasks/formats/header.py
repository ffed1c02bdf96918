"""The columns that a table is expected to have, and where a file's header has them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from ..domain.catalog import match_key
from ..domain.findings import Finding, suggestion
from ..domain.phrases import listed
from . import limits
from .spelling import IdIndex, loose_key

HeaderOrPosition = str | int  # how the user refers to a column of a file; a position counts from 1


class TopRow(NamedTuple):
    """One of a table's first rows, which may be its header. Its cells are trimmed."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class TableSpec:
    """The specification of a table: which columns it must and may have, and how they are read.

    Columns go by DARS's own names here. A file's header has the same names, unless the user maps them to others.
    """

    table: str  # its name, which is also that of its section in the settings
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()  # the columns that hold numbers
    lists: tuple[str, ...] = ()  # the columns that hold lists, which may span several columns of the file
    separator: str = "|"  # between the members of a list
    # The user's mapping from DARS's names to the file's columns.
    columns: Mapping[str, HeaderOrPosition | tuple[HeaderOrPosition, ...]] = field(default_factory=dict)
    dates: tuple[str, ...] = ("date",)  # the columns that hold dates
    times: bool = False  # whether dates that a format stores as such retain their time of day
    # In a table with a column per item or tier, their ids. At least one of them must be a header.
    id_headers: IdIndex | None = None
    no_id_header_message: str = ""  # the error's message if none of those ids is a header
    extra: tuple[HeaderOrPosition, ...] = ()  # further columns that will be read, if the file has them
    is_inspected: Callable[[str], bool] = lambda _: False  # tells by its header if a further column will be inspected
    every_column: bool = False  # whether all columns will be read, whatever they are called
    sheets: tuple[str, ...] = ()  # those to prefer in a workbook, after the one that has the table's name
    private: bool = False  # whether no message may quote a row
    first_filled: tuple[str, ...] = ()  # the columns that may be mapped to a list of headers, the first filled counting
    may_lack: tuple[str, ...] = ()  # the optional columns that a file may lack even though they are mapped

    def headers(self, name: str) -> tuple[HeaderOrPosition, ...]:
        """Return the headers or positions at which a column is looked for. There are none if it is mapped to ""."""
        mapped = self.columns.get(name, name)
        if not isinstance(mapped, tuple):
            mapped = (mapped,)
        return tuple(header for header in mapped if header)

    def by_position(self, name: str) -> bool:
        """Tell whether the user gives this column by its position."""
        return any(isinstance(header, int) for header in self.headers(name))

    @property
    def is_positional(self) -> bool:
        """Whether every required column is given by position, so that no name shows which row is the header."""
        return self.id_headers is None and all(map(self.by_position, self.required))

    def is_id_header(self, cell: str) -> bool:
        """Tell whether a header names an item or tier, in a table that has a column for each."""
        return self.id_headers is not None and self.id_headers.find(cell) is not None

    def mapping_errors(self) -> list[Finding]:
        """Return an error for each entry of the user's mapping that cannot be right, whatever the file holds."""
        known = self.required + self.optional
        messages = []
        for name in self.columns:
            if name not in known:
                hint = suggestion(name, known) or f" Its columns are {listed(known)}."
                messages.append(f"{self.table}.columns maps '{name}', which this table does not have.{hint}")
            elif len(self.headers(name)) > 1 and name not in self.lists + self.first_filled:
                messages.append(f"{self.table}.columns maps '{name}' to several headers. Name one.")
            elif not self.headers(name) and name in self.required:
                messages.append(f"{self.table}.columns maps '{name}' to no header, but it is needed. Name one.")
        return [Finding("error", "columns", message) for message in messages]


class MissingColumn(NamedTuple):
    """A column that a header lacks, with the header or position at which it was looked for."""

    name: str
    wanted: HeaderOrPosition


@dataclass(frozen=True)
class Header:
    """A file's header and, once `match_header` has filled them in, the positions of the expected columns.

    Positions count from 0 here.
    """

    line: int | None  # None where the file has no header, or its format names the columns itself
    cells: list[str]
    found: dict[str, list[int]] = field(default_factory=dict)  # the positions of each expected column that is there
    missing: list[MissingColumn] = field(default_factory=list)
    lacks_ids: bool = False  # whether a column per item or tier is expected, but there is none
    score: int = 0  # how much this row looks like the header
    end: int = 0  # the last line before the data
    rows: tuple[list[str], ...] = ()  # the header's rows, as they stand in the file
    aliases: tuple[list[str], ...] = ()  # other names of each column, from a header of several rows
    numbered: bool = False  # whether the cells only number the columns of a file that has no header

    @property
    def complete(self) -> bool:
        """Whether every column that is needed is there."""
        return self.score > 0 and not self.missing and not self.lacks_ids

    @property
    def taken(self) -> set[int]:
        """The positions of all the expected columns that were found."""
        return {position for found in self.found.values() for position in found}

    @property
    def others(self) -> list[int]:
        """The positions of the columns that have a header but are none of the expected ones."""
        taken = self.taken
        return [position for position, cell in enumerate(self.cells) if cell and position not in taken]

    def locate(self, wanted: HeaderOrPosition) -> list[int]:
        """Return the positions, from 0, of the columns that have this header or this position from 1.

        A header that matches but for case is preferred to one that matches only loosely.
        """
        if isinstance(wanted, int):
            if 0 < wanted <= len(self.cells):
                return [wanted - 1]
            return []
        for key in (match_key, loose_header_key):
            for names in (self.cells, *self.aliases):
                if found := _matching_positions(wanted, names, key):
                    return found
        return []

    def used(self, spec: TableSpec) -> list[int]:
        """Return the positions of the columns that will be read, in order."""
        used = self.taken
        for wanted in spec.extra:
            used.update(self.locate(wanted))
        for position in self.others:
            if spec.every_column or spec.is_id_header(self.cells[position]):
                used.add(position)
        return sorted(used)


def match_header(header: Header, spec: TableSpec) -> Header:
    """Look for the expected columns in a header, and return it with what was found, what is missing and its score.

    The score counts the columns, items and tiers that the header names. Where all required columns are given by
    position, any row may be the header, so it starts at 1.
    """
    found: dict[str, list[int]] = {}
    missing = []
    for name in spec.required + spec.optional:
        if name not in spec.columns and spec.is_id_header(name):
            continue  # an item or tier happens to have this column's name
        for wanted in spec.headers(name):
            if located := header.locate(wanted):
                found.setdefault(name, []).extend(located)
            elif name in spec.required or (name in spec.columns and name not in spec.may_lack):
                missing.append(MissingColumn(name, wanted))
    score = sum(not spec.by_position(name) for name in found)
    if spec.is_positional:
        score += 1
    lacks_ids = False
    if spec.id_headers is not None:
        named_ids = {spec.id_headers.find(cell) for cell in header.cells if cell} - {None}
        score += len(named_ids)
        lacks_ids = not named_ids
    return replace(header, found=found, missing=missing, lacks_ids=lacks_ids, score=score)


@lru_cache(limits.COLUMNS)
def loose_header_key(cell: str) -> str:
    """Return the `loose_key` of a header without its spaces, hyphens and underscores."""
    return re.sub(r"[ _-]", "", loose_key(cell))


def _matching_positions(wanted: str, cells: Sequence[str], key: Callable[[str], str]) -> list[int]:
    wanted_key = key(wanted)
    if not wanted_key:
        return []
    return [position for position, cell in enumerate(cells) if key(cell) == wanted_key]
