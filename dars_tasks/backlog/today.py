"""Reading today's tiers: from rows of tier and requirement, or from a matrix with a column per tier.

A matrix is laid out like a pricing page. It has a row per requirement, and a mark where a tier holds it.
"""

from collections import Counter
from collections.abc import Sequence

from ..domain.catalog import Catalog, match_key
from ..domain.findings import bad_input, suggestion
from ..domain.phrases import listed
from ..formats.errors import WrongTableError
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex, quote_cell
from ..formats.vocabulary import CROSSES, EXPORTED_WORDS, NO, TICKS, YES, mark_key
from .small_table import Row, SmallTable, TableLoader

_ROWS_SPEC = TableSpec("today", ("tier", "requirement"))
_NO_TIERS_MESSAGE = (
    "This needs the columns 'tier' and 'requirement', or a column for each tier, named as in [[tiers]]. "
    'Rename the headers, or name them in [today] with columns = { tier = "...", requirement = "..." }.'
)
_DESCRIPTIVE_HEADERS = {"id", "name", "value", "cost", "probability", "description", "notes"}
# The marks that reveal a column as a tier's. One of exported words, such as T and F, is likelier to be some attribute.
_PRICING_PAGE_MARKS = (YES | NO | CROSSES) - EXPORTED_WORDS

_Contents = dict[str, set[int]]  # the requirements that each tier holds


def load_today(load: TableLoader, tiers: Sequence[str]) -> SmallTable | None:
    """Load the table of today's tiers in whichever form it has. `tiers` names the planned tiers."""
    matrix_spec = TableSpec(
        "today",
        required=(),
        optional=("requirement",),
        id_headers=IdIndex(tiers),
        no_id_header_message=_NO_TIERS_MESSAGE,
        every_column=True,
        sheets=("tiers",),
    )
    try:
        table = load(_ROWS_SPEC)
    except WrongTableError:
        return load(matrix_spec)
    # A workbook that DARS has exported has both forms, but its rows also list what a tier lacks.
    if table and table.summaries()[0].sheet == "Items":
        return load(matrix_spec)
    return table


def build_today(table: SmallTable, catalog: Catalog, tiers: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """Return the requirements that each of today's tiers holds. A planned tier goes by its name in the settings."""
    if table.rows.is_empty():
        raise bad_input("empty", "No tier holds anything. List today's tiers, or remove [today].", table.name)
    lookup = _TodayLookup(table, catalog, tiers)
    contents = _read_rows(table, lookup) if "tier" in table.spec.required else _MatrixReader(table, lookup).read()
    return {tier: tuple(sorted(requirements)) for tier, requirements in contents.items()}


class _TodayLookup:
    """Finds the tiers and requirements that the table names."""

    def __init__(self, table: SmallTable, catalog: Catalog, tiers: Sequence[str]) -> None:
        self._table = table
        self._tiers = IdIndex(tiers)
        self._ids = IdIndex(catalog.ids)
        self._names = IdIndex(catalog.names)
        name_counts = Counter(match_key(name) for name in catalog.names)
        self._shared_names = {key for key, count in name_counts.items() if count > 1}
        self._withdrawn_tiers: dict[str, str] = {}  # the first spelling of each tier that is not planned

    @property
    def planned_tiers(self) -> tuple[str, ...]:
        """The names of the tiers in the settings."""
        return self._tiers.ids

    def is_planned_tier(self, text: str) -> bool:
        """Tell whether a text names one of the tiers in the settings."""
        return self._tiers.find(text) is not None

    def tier_name(self, text: str) -> str:
        """Return a tier's name as the settings spell it or, if it is not planned, as the table first does."""
        position = self._tiers.find(text)
        if position is not None:
            return self._tiers.ids[position]
        return self._withdrawn_tiers.setdefault(match_key(text), text)

    def find(self, text: str) -> int | None:
        """Find a requirement by its id or, as a pricing page has it, by a name that no other has."""
        position = self._ids.find(text)
        if position is None and match_key(text) not in self._shared_names:
            return self._names.find(text)
        return position

    def find_or_report(self, row: Row, text: str) -> int | None:
        """Find a requirement, and report an error at the row if there is none."""
        position = self.find(text)
        if position is not None:
            return position
        if not text:
            message = "This row names no requirement. Write its id or name, or remove the row."
        elif match_key(text) in self._shared_names:
            message = f"Several requirements have the name {quote_cell(text)}. Write the id."
        else:
            hint = suggestion(text, self._ids.ids + self._names.ids) or " Add it to their table, or remove this row."
            message = f"{quote_cell(text)} is not a requirement.{hint}"
        self._table.report(row, "unknown_requirement", message)
        return None


def _read_rows(table: SmallTable, lookup: _TodayLookup) -> _Contents:
    """Read a table in which each row names a tier, and one requirement or several with bars between them."""
    rows = table.rows.to_dicts()
    contents: _Contents = {}
    for row in rows:
        if not row["tier"]:
            table.report(row, "missing_tier", "The column 'tier' is blank. Name a tier.")
            continue
        held = contents.setdefault(lookup.tier_name(row["tier"]), set())
        texts = [row["requirement"]]
        if lookup.find(row["requirement"]) is None:  # an id or name may itself hold a bar
            texts = [part.strip() for part in row["requirement"].split("|") if part.strip()]
        for text in texts:
            requirement = lookup.find_or_report(row, text)
            if requirement is not None:
                held.add(requirement)
    if contents and lookup.planned_tiers and not any(map(lookup.is_planned_tier, contents)):
        message = f"None of these tiers is in [[tiers]], which has {listed(lookup.planned_tiers)}. Use the same names."
        table.report(rows[0], "unknown_tier", message)
    return contents


class _MatrixReader:
    """Reads a table that has a row per requirement and a column per tier."""

    def __init__(self, table: SmallTable, lookup: _TodayLookup) -> None:
        self._table = table
        self._lookup = lookup
        self._rows = table.rows.to_dicts()

    def read(self) -> _Contents:
        """Return what each tier holds, and report the rows and cells that are unclear."""
        name_column = self._name_column()
        headers = self._tier_headers(name_column)
        rows = [row for row in self._rows if not self._is_heading(row, name_column, headers)]
        marks = {mark_key(row[_column(header)]) for header in headers for row in rows}
        self._warn_if_x_may_mean_no(marks)
        crosses_mean_no = not marks.isdisjoint(YES)

        contents = self._empty_tiers(headers)
        first_seen: dict[int, tuple[Row, list[bool]]] = {}
        for row in rows:
            ticks = [self._is_ticked(row, header, crosses_mean_no=crosses_mean_no) for header in headers]
            name = row[name_column]
            requirement = self._lookup.find_or_report(row, name)
            if requirement is None:
                continue
            first_row, first_ticks = first_seen.setdefault(requirement, (row, ticks))
            if first_ticks != ticks:
                message = f"{quote_cell(name)} is ticked otherwise on {self._table.place(first_row)}. Remove one."
                self._table.report(row, "duplicate_id", message)
            for header, is_ticked in zip(headers, ticks, strict=True):
                if is_ticked:
                    contents[self._lookup.tier_name(header)].add(requirement)
        return contents

    def _cells(self, column: str) -> list[str]:
        return [row[column] for row in self._rows]

    def _name_column(self) -> str:
        """Return the column that names the requirements: `requirement`, or else the one that names the most."""
        if any(self._cells("requirement")):
            return "requirement"
        columns = [_column(header) for header in self._table.other_headers if not self._lookup.is_planned_tier(header)]
        if not columns:
            message = "No column names the requirements. Add one called 'requirement'."
            raise bad_input("missing_column", message, self._table.name)
        return max(columns, key=self._count_requirements)

    def _count_requirements(self, column: str) -> int:
        return len({self._lookup.find(cell) for cell in self._cells(column)} - {None})

    def _tier_headers(self, name_column: str) -> list[str]:
        """Return the headers of the columns that are tiers."""
        others = [header for header in self._table.other_headers if _column(header) != name_column]
        headers = [header for header in others if self._is_tier(header)]
        for header in headers:
            # Tiers named in the cells show that this is a table of rows, under headers of its own.
            if any(map(self._lookup.is_planned_tier, self._cells(_column(header)))):
                raise bad_input("missing_column", _NO_TIERS_MESSAGE, self._table.name)
        return headers

    def _is_tier(self, header: str) -> bool:
        """Tell whether a column is a tier. Even if none of its name is planned, it is if it mostly holds marks."""
        if self._lookup.is_planned_tier(header):
            return True
        if match_key(header) in _DESCRIPTIVE_HEADERS:
            return False
        filled = [mark_key(cell) for cell in self._cells(_column(header)) if cell]
        marks = [mark for mark in filled if mark in _PRICING_PAGE_MARKS]
        return 2 * len(marks) > len(filled) and not YES.isdisjoint(marks)

    def _is_heading(self, row: Row, name_column: str, headers: list[str]) -> bool:
        """Tell whether a row is a heading between the requirements: it names none, and has no marks."""
        return self._lookup.find(row[name_column]) is None and not any(row[_column(header)] for header in headers)

    def _warn_if_x_may_mean_no(self, marks: set[str]) -> None:
        """Warn if the only marks are ticks and the letter x, since nothing then says no."""
        others = marks - {"x"}
        if "x" in marks and others and others <= TICKS:
            message = "An x was read as yes, so every tier holds everything. If it means no, write a dash."
            self._table.report(self._rows[0], "unclear_cell", message, "warning")

    def _empty_tiers(self, headers: list[str]) -> _Contents:
        """Start each column's tier with no requirements, and report two columns that are the same tier."""
        contents: _Contents = {}
        for header in headers:
            tier = self._lookup.tier_name(header)
            if tier in contents:
                message = f"Two columns are the tier {quote_cell(tier)}. Remove one."
                self._table.report(self._rows[0], "duplicate_tier", message)
            contents[tier] = set()
        return contents

    def _is_ticked(self, row: Row, header: str, *, crosses_mean_no: bool) -> bool:
        """Tell whether a cell says yes, and report it if it says neither yes nor no."""
        cell = row[_column(header)]
        mark = mark_key(cell)
        if mark in YES:
            return True
        if mark in NO or (mark in CROSSES and crosses_mean_no):
            return False
        message = (
            f"The cell {quote_cell(cell)} under {quote_cell(header)} is unclear. Write ✓, yes or 1, or "
            "for no a dash or nothing."
        )
        self._table.report(row, "unclear_cell", message)
        return False


def _column(header: str) -> str:
    """Return the name under which a `SmallTable` has the further column with this header."""
    return f"other:{header}"
