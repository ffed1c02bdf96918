"""A table's header, and where in it the layout's columns are."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache

from ..domain.catalog import match_key
from ..domain.findings import Finding, InputError, suggestion
from . import limits
from .spelling import Ids, loose_key, shown

Column = str | int  # a header, or a position from 1
Row = tuple[int, list[str]]  # its line and its trimmed cells
_ABBREVIATIONS = {"qty": "quantity", "units": "quantity", "prob": "probability", "customerid": "customer"}


@dataclass(frozen=True)
class Layout:
    """The columns that a table may have."""

    table: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    lists: tuple[str, ...] = ()  # these may span several columns
    separator: str = "|"
    columns: Mapping[str, Column | tuple[Column, ...]] = field(default_factory=dict)  # the user's mapping
    dates: tuple[str, ...] = ("date",)
    times: bool = False  # whether dates that a format stores as such keep their time of day
    titles: Ids | None = None  # in a table with a column per thing, the things; at least one must have a column
    no_titles: str = ""  # the error if none has
    extra: tuple[Column, ...] = ()  # further columns that will be read, if the file has them
    legible: Callable[[str], bool] = lambda _: False  # the headers of further columns that will only be looked at
    every_column: bool = False  # whether all will be read, whatever they are called
    sheets: tuple[str, ...] = ()  # those to prefer in a workbook, after the one called as the table
    private: bool = False  # whether no message may quote a row

    def headers(self, name: str) -> tuple[Column, ...]:
        """The headers or positions that hold a column. Mapping it to "" leaves it out."""
        headers = self.columns.get(name, name)
        return tuple(filter(None, headers if isinstance(headers, tuple) else (headers,)))

    def by_position(self, name: str) -> bool:
        return any(isinstance(header, int) for header in self.headers(name))

    @property
    def nameless(self) -> bool:
        """Whether no needed column has a name by which to know the header."""
        return not self.titles and all(map(self.by_position, self.required))

    def mapping_problems(self) -> list[Finding]:
        known, messages = self.required + self.optional, []
        for name in self.columns:
            if name not in known:
                hint = suggestion(name, known) or f" Its columns are {', '.join(known)}."
                messages.append(f"{self.table}.columns maps '{name}', which this table does not have.{hint}")
            elif len(self.headers(name)) > 1 and name not in self.lists:
                messages.append(f"{self.table}.columns maps '{name}' to several headers. Name one.")
            elif not self.headers(name) and name in self.required:
                messages.append(f"{self.table}.columns maps '{name}' to no header, but it is needed. Name one.")
        return [Finding("error", "columns", message) for message in messages]


@dataclass(frozen=True)
class Header:
    line: int | None  # None where the file has none, or its format names the columns itself
    cells: list[str]
    found: dict[str, list[int]] = field(default_factory=dict)  # the positions of each column that is there
    missing: list[tuple[str, Column]] = field(default_factory=list)  # a column and what was looked for
    score: int = 0  # how much this row looks like the header
    end: int = 0  # the last line before the data
    rows: tuple[list[str], ...] = ()  # as they stand in the file
    aliases: tuple[list[str], ...] = ()  # other names of each column, from a header of several rows
    numbered: bool = False  # whether the cells only number the columns of a file that has no header

    @property
    def complete(self) -> bool:
        return self.score > 0 and not self.missing

    @property
    def others(self) -> list[int]:
        """The positions of the named columns that are none of the layout's."""
        taken = {position for found in self.found.values() for position in found}
        return [position for position, cell in enumerate(self.cells) if cell and position not in taken]

    def locate(self, wanted: Column) -> list[int]:
        """The positions, from 0, of the columns that have this header or this position from 1."""
        if isinstance(wanted, int):
            return [wanted - 1] if 0 < wanted <= len(self.cells) else []
        tries = (_places(wanted, names, key) for key in (match_key, word) for names in (self.cells, *self.aliases))
        return next(filter(None, tries), [])

    def used(self, layout: Layout) -> list[int]:
        """The positions of the columns that will be read."""
        found = [*self.found.values(), *map(self.locate, layout.extra), self.others * layout.every_column]
        titled = [at for at in self.others if layout.titles and layout.titles.find(self.cells[at]) is not None]
        return sorted({*titled, *(position for positions in found for position in positions)})


def match_header(header: Header, layout: Layout) -> Header:
    found: dict[str, list[int]] = {}
    missing: list[tuple[str, Column]] = []
    for name in layout.required + layout.optional:
        if layout.titles and name not in layout.columns and layout.titles.find(name) is not None:
            continue  # one of the things happens to be called so
        for wanted in layout.headers(name):
            if places := header.locate(wanted):
                found.setdefault(name, []).extend(places)
            elif name in layout.required or name in layout.columns:
                missing.append((name, wanted))
    score = sum(not layout.by_position(name) for name in found) + layout.nameless
    if layout.titles:
        listed = len({layout.titles.find(cell) for cell in header.cells if cell} - {None})
        score += listed
        if not listed:
            missing.append(("", ""))
    return replace(header, found=found, missing=missing, score=score)


def require_complete(header: Header, layout: Layout, file: str) -> None:
    if header.complete:
        return
    if not header.cells:
        raise InputError([Finding("error", "empty", "The file is empty. Export it again.", file)])
    # Where there is no header, this row is data, which may be private.
    private = layout.private and header.line is not None and header.score <= layout.nameless
    quotable = not header.numbered and (not private or _reads_like_header(header.cells))
    seen = [cell for cell in header.cells if cell and quotable]
    listing = f" The headers are {', '.join(map(shown, seen[:30]))}{', ...' * (len(seen) > 30)}." if seen else ""
    problems = []
    for name, wanted in header.missing:
        if isinstance(wanted, int):
            message = f"There is no column {wanted} for the {name}: the table has {len(header.cells)}. Count from 1."
        elif name and header.numbered:
            message = (
                f"With header = false, give the position of the {name}: columns = {{ {name} = 1 }} in [{layout.table}]."
            )
        elif name:
            message = (
                f"There is no column '{wanted}'.{suggestion(wanted, seen)} Name the right header in "
                f'[{layout.table}] with columns = {{ {name} = "..." }}.'
                + (" If the file has no header, set header = false." if private and not quotable else "")
            )
        else:
            message = layout.no_titles
        problems.append(Finding("error", "missing_column", message + listing, file, header.line))
        listing = ""
    raise InputError(problems)


def near_misses(header: Header, layout: Layout, file: str) -> list[Finding]:
    """Warnings of unused columns that look like an optional one, whose absence would change the result unseen."""
    absent = {word(name): name for name in layout.optional if name not in header.found and name not in layout.columns}
    warnings = []
    for cell in (header.cells[position] for position in header.others):
        key = word(re.sub(r"\(.*\)", "", cell))
        near = get_close_matches(_ABBREVIATIONS.get(key, key), absent, n=1, cutoff=0.85)
        if near and not layout.every_column and not (layout.titles and layout.titles.find(cell) is not None):
            name = absent[near[0]]
            message = (
                f"The column {shown(cell)} is not used. If it holds the {name}, set columns = "
                f'{{ {name} = "{cell}" }} in [{layout.table}]; if not, {name} = "" ends this warning.'
            )
            warnings.append(Finding("warning", "unused_column", message, file, header.line))
    return warnings


@lru_cache(limits.COLUMNS)
def word(cell: str) -> str:
    """A header without its spaces, hyphens and typography."""
    return re.sub(r"[ _-]", "", loose_key(cell))


def _places(wanted: str, cells: Sequence[str], key: Callable[[str], str]) -> list[int]:
    sought = key(wanted)
    return [position for position, cell in enumerate(cells) if sought and key(cell) == sought]


def _reads_like_header(cells: Sequence[str]) -> bool:
    words = r"customer|client|user|e-?mail|product|item|sku|feature|order|invoice|quantity|qty|date|name|id\b"
    return not any(re.search(r"@|^\W*\d|\d\d", cell) for cell in cells) and bool(
        re.search(words, " ".join(cells), re.I)
    )
