"""Finding the header row, and in it the columns of a table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from ..domain.catalog import match_key
from ..domain.findings import Finding, InputError, suggestion
from .spelling import Ids, loose_key, shown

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
    wide_ids: Ids | None = None  # in wide sales, the requirements that mark the header
    columns: Mapping[str, str | tuple[str, ...]] = field(default_factory=dict)  # the user's mapping
    dates: tuple[str, ...] = ("date",)

    def headers(self, name: str) -> tuple[str, ...]:
        """The headers that hold a column. Mapping it to "" leaves it out."""
        headers = self.columns.get(name, name)
        return tuple(filter(None, (headers,) if isinstance(headers, str) else headers))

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
    line: int | None  # None where the format names its columns itself
    cells: list[str]
    found: dict[str, list[int]]  # the positions of each column that is there
    missing: list[tuple[str, str]]  # a column and the header that was looked for
    score: int  # how much this row looks like the header

    @property
    def complete(self) -> bool:
        return self.score > 0 and not self.missing

    @property
    def others(self) -> list[int]:
        """The positions of the named columns that are none of the layout's."""
        taken = {position for found in self.found.values() for position in found}
        return [position for position, cell in enumerate(self.cells) if cell and position not in taken]


def match_header(line: int | None, cells: list[str], layout: Layout) -> Header:
    exact, loose = [match_key(cell) for cell in cells], [_word(cell) for cell in cells]
    found: dict[str, list[int]] = {}
    missing = []
    for name in layout.required + layout.optional:
        if layout.wide_ids and name not in layout.columns and layout.wide_ids.find(name) is not None:
            continue  # a requirement that happens to be called "order"
        for wanted in layout.headers(name):
            places = _places(match_key(wanted), exact) or _places(_word(wanted), loose)
            if places:
                found.setdefault(name, []).extend(places)
            elif name in layout.required or name in layout.columns:
                missing.append((name, wanted))
    score = len(found)
    if layout.wide_ids:
        listed = len({layout.wide_ids.find(cell) for cell in cells if cell} - {None})
        score += listed
        if not listed:
            missing.append(("", ""))
    return Header(line, cells, found, missing, score)


def find_header(rows: Iterable[Row], layout: Layout) -> Header:
    """The first row that has every needed column, else the one that comes nearest."""
    best = Header(None, [], {}, [], -1)
    for line, cells in rows:
        if any(cells):
            header = match_header(line, cells, layout)
            # A title can name a requirement, or be the one word that a single column is called.
            if header.complete and header.score > 1 and (not layout.wide_ids or header.found):
                return header
            if rank(header) > rank(best):
                best = header
    return best


def rank(header: Header) -> tuple[bool, int, bool]:
    return header.complete, header.score, sum(map(bool, header.cells)) > 1


def require_complete(header: Header, layout: Layout, file: str) -> None:
    if header.complete:
        return
    if not header.cells:
        raise InputError([Finding("error", "empty", "The file is empty. Export it again.", file)])
    # Where there is no header, this row is data, and may name a customer.
    private = layout.table == "sales" and header.line is not None and not header.score
    seen = [cell for cell in header.cells if cell] if not private or _reads_like_header(header.cells) else []
    listing = f" The headers are {', '.join(map(shown, seen[:30]))}{', ...' * (len(seen) > 30)}." if seen else ""
    problems = []
    for name, wanted in header.missing:
        if name:
            message = (
                f"There is no column '{wanted}'.{suggestion(wanted, seen)} Name the right header in "
                f'[{layout.table}] with columns = {{ {name} = "..." }}.'
            )
        else:
            message = "No header is the id of a requirement. Wide sales need a column per requirement."
        problems.append(Finding("error", "missing_column", message + listing, file, header.line))
        listing = ""
    raise InputError(problems)


def near_misses(header: Header, layout: Layout, file: str) -> list[Finding]:
    """Warnings of unused columns that look like an optional one, whose absence would change the result unseen."""
    absent = {_word(name): name for name in layout.optional if name not in header.found and name not in layout.columns}
    warnings = []
    for cell in (header.cells[position] for position in header.others):
        word = _word(re.sub(r"\(.*\)", "", cell))
        near = get_close_matches(_ABBREVIATIONS.get(word, word), absent, n=1, cutoff=0.85)
        if near and not (layout.wide_ids and layout.wide_ids.find(cell) is not None):
            name = absent[near[0]]
            message = (
                f"The column {shown(cell)} is not used. If it holds the {name}, set columns = "
                f'{{ {name} = "{cell}" }} in [{layout.table}]; if not, {name} = "" ends this warning.'
            )
            warnings.append(Finding("warning", "unused_column", message, file, header.line))
    return warnings


def _word(cell: str) -> str:
    return re.sub(r"[ _-]", "", loose_key(cell))


def _places(key: str, keys: Sequence[str]) -> list[int]:
    return [position for position, other in enumerate(keys) if key and other == key]


def _reads_like_header(cells: Sequence[str]) -> bool:
    words = r"customer|client|user|e-?mail|product|item|sku|feature|order|invoice|quantity|qty|date|name|id\b"
    return not any(re.search(r"@|^\W*\d|\d\d", cell) for cell in cells) and bool(
        re.search(words, " ".join(cells), re.I)
    )
