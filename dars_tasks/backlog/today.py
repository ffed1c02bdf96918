"""The present packaging: rows of tier and requirement, or a pricing page with a column per tier."""

from collections.abc import Callable, Sequence

from ..domain.catalog import Catalog, match_key
from ..domain.findings import InputError, bad_input, suggestion
from ..formats.header import Layout
from ..formats.spelling import Ids, loose_key, shown
from .small_table import Row, SmallTable

ROWS = Layout("today", ("tier", "requirement"))

_TICKS = {*"✓✔✅☑√"}
_YES = {*_TICKS, *"☒•●◉⬤xy1+", "yes", "true", "included", "ja", "oui", "si", "sí", "sim"}
_NO = {*"-\N{MINUS SIGN}☐n0", "", "--", "no", "false", "not included", "n/a", "nein", "non", "não"}
_CROSSES = {*"✗✘✕✖❌\N{MULTIPLICATION SIGN}"}  # no beside ticks; alone, people mean either
_DESCRIBING = {"id", "name", "value", "cost", "probability", "description", "notes"}
_NO_TIERS = (
    "This needs the columns 'tier' and 'requirement', or a column for each tier, named as in [[tiers]]. "
    'Rename the headers, or name them in [today] with columns = { tier = "...", requirement = "..." }.'
)


def load_today(load: Callable[[Layout], SmallTable | None], tiers: Sequence[str]) -> SmallTable | None:
    """In whichever form it has."""
    matrix = Layout(
        "today",
        (),
        ("requirement",),
        titles=Ids(tiers),
        no_titles=_NO_TIERS,
        every_column=True,
        sheets=("tiers",),
    )
    try:
        rows = load(ROWS)
    except InputError as error:
        if any(problem.check_name not in ("missing_column", "sheet") for problem in error.problems):
            raise
        return load(matrix)
    # An export of DARS has both forms, and its rows list what a tier lacks too.
    return load(matrix) if rows and rows.summaries()[0].sheet == "Items" else rows


def build_today(table: SmallTable, catalog: Catalog, tiers: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """What each tier holds, under the name that the settings give it."""
    reader = _Reader(table, catalog, tiers)
    rows = table.rows.to_dicts()
    if not rows:
        raise bad_input("empty", "No tier holds anything. List today's tiers, or remove [today].", table.name)
    held = reader.listed(rows) if "tier" in table.layout.required else reader.ticked(rows)
    return {tier: tuple(sorted(positions)) for tier, positions in held.items()}


class _Reader:
    def __init__(self, table: SmallTable, catalog: Catalog, tiers: Sequence[str]) -> None:
        self._table, self._tiers = table, Ids(tiers)
        self._ids, self._names = Ids(catalog.ids), Ids(catalog.names)
        keys = [match_key(name) for name in catalog.names]
        self._shared_names = {key for key in keys if keys.count(key) > 1} if len(set(keys)) < len(keys) else set()
        self._retired: dict[str, str] = {}

    def listed(self, rows: list[Row]) -> dict[str, set[int]]:
        held: dict[str, set[int]] = {}
        for row in rows:
            if not row["tier"]:
                self._table.report(row, "missing_tier", "The column 'tier' is blank. Name a tier.")
                continue
            own = held.setdefault(self._tier(row["tier"]), set())
            whole = self._find(row["requirement"]) is not None
            for text in [row["requirement"]] if whole else filter(None, map(str.strip, row["requirement"].split("|"))):
                own |= self._requirement(row, text)
        if held and len(self._retired) == len(held) and self._tiers.ids:
            message = (
                f"None of these tiers is in [[tiers]], which has {', '.join(self._tiers.ids)}. Use the same names."
            )
            self._table.report(rows[0], "unknown_tier", message)
        return held

    def ticked(self, rows: list[Row]) -> dict[str, set[int]]:
        cells = {header: [row[f"other:{header}"] or "" for row in rows] for header in self._table.others}
        naming = self._naming_column(rows, cells)
        columns = [header for header in cells if cells[header] is not naming and self._is_tier(header, cells[header])]
        if any(self._tiers.find(cell) is not None for header in columns for cell in cells[header]):
            raise bad_input("missing_column", _NO_TIERS, self._table.name)  # rows, under headers of their own
        features = [  # the other rows are headings between them
            place
            for place, text in enumerate(naming)
            if self._find(text) is not None or any(cells[header][place] for header in columns)
        ]
        marks = {_mark(cells[header][place]) for header in columns for place in features}
        if "x" in marks and marks & _TICKS and marks <= _TICKS | {"x"}:
            message = "An x was read as yes, so every tier holds everything. If it means no, write a dash."
            self._table.report(rows[0], "unclear_cell", message, "warning")
        held: dict[str, set[int]] = {}
        for header in columns:
            if (tier := self._tier(header)) in held:
                self._table.report(rows[0], "duplicate_tier", f"Two columns are the tier {shown(tier)}. Remove one.")
            held[tier] = set()
        seen: dict[int, tuple[Row, list[bool]]] = {}
        for place in features:
            row = rows[place]
            ticks = [self._is_ticked(row, header, cells[header][place], marks) for header in columns]
            for position in self._requirement(row, naming[place]):
                first, earlier = seen.setdefault(position, (row, ticks))
                if earlier != ticks:
                    message = f"{shown(naming[place])} is ticked otherwise on {self._table.place(first)}. Remove one."
                    self._table.report(row, "duplicate_id", message)
                for own, tick in zip(held.values(), ticks, strict=False):
                    own |= {position} if tick else set()
        return held

    def _naming_column(self, rows: list[Row], cells: dict[str, list[str]]) -> list[str]:
        """The one called so, or else that which names the most requirements."""
        if any(named := [row["requirement"] for row in rows]):
            return named
        options = [texts for header, texts in cells.items() if self._tiers.find(header) is None]
        if not options:
            message = "No column names the requirements. Add one called 'requirement'."
            raise bad_input("missing_column", message, self._table.name)
        return max(options, key=lambda texts: len({self._find(text) for text in texts} - {None}))

    def _is_tier(self, header: str, texts: list[str]) -> bool:
        """A column of ticks is a tier even if none of that name is planned."""
        if self._tiers.find(header) is not None:
            return True
        marks = [_mark(text) for text in texts if text]
        clear = sum(mark in _YES | _NO | _CROSSES for mark in marks)
        return match_key(header) not in _DESCRIBING and bool(_YES.intersection(marks)) and 2 * clear > len(marks)

    def _is_ticked(self, row: Row, header: str, cell: str, marks: set[str]) -> bool:
        mark = _mark(cell)
        if mark in _YES | _NO or (mark in _CROSSES and marks & _YES):
            return mark in _YES
        message = (
            f"The cell {shown(cell)} under {shown(header)} is unclear. Write ✓, yes or 1, or for no a dash or nothing."
        )
        self._table.report(row, "unclear_cell", message)
        return False

    def _tier(self, text: str) -> str:
        if (position := self._tiers.find(text)) is not None:
            return self._tiers.ids[position]
        return self._retired.setdefault(match_key(text), text)

    def _find(self, text: str) -> int | None:
        """By id or, as a pricing page has it, by name."""
        position = self._ids.find(text)
        return self._names.find(text) if position is None and match_key(text) not in self._shared_names else position

    def _requirement(self, row: Row, text: str) -> set[int]:
        if (position := self._find(text)) is not None:
            return {position}
        if not text:
            message = "This row names no requirement. Write its id or name, or remove the row."
        elif match_key(text) in self._shared_names:
            message = f"Several requirements have the name {shown(text)}. Write the id."
        else:
            hint = suggestion(text, self._ids.ids + self._names.ids) or " Add it to their table, or remove this row."
            message = f"{shown(text)} is not a requirement.{hint}"
        self._table.report(row, "unknown_requirement", message)
        return set()


def _mark(cell: str) -> str:
    return loose_key(cell.replace("\N{VARIATION SELECTOR-16}", ""))
