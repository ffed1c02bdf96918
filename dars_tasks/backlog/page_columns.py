"""Finding which column of a pricing page names its rows, and which columns are tiers."""

from collections.abc import Callable, Sequence

from ..domain.catalog import match_key
from ..domain.findings import bad_input
from ..formats.spelling import IdIndex
from ..formats.vocabulary import CROSSES, EXPORTED_WORDS, NO, YES, mark_key
from .page_cells import cell_kind
from .page_prices import is_price_cell, is_price_label
from .small_table import SmallTable

NO_TIERS_MESSAGE = (
    "This needs the columns 'tier' and 'requirement', or a column for each tier, named as in [[tiers]]. "
    'Rename the headers, or name them in [today] with columns = { tier = "...", requirement = "..." }.'
)
_NO_TICKS_MESSAGE = (
    "No column is a tier. A pricing page has a row per feature and a column per tier, with ✓ or yes where the tier "
    "holds the feature."
)
_DESCRIPTIVE_HEADERS = {"id", "name", "value", "cost", "probability", "description", "notes"}
_NAME_HEADERS = {"feature", "features", "name"}
# The marks that reveal a column as a tier's. One of exported words, such as T and F, is likelier to be some attribute.
_PRICING_PAGE_MARKS = (YES | NO | CROSSES) - EXPORTED_WORDS

FindRequirement = Callable[[str], int | None]  # gives the position of the requirement that a text names


def column_of(header: str) -> str:
    """Return the name under which a `SmallTable` has the further column with this header."""
    return f"other:{header}"


class PageColumns:
    """The columns of a page. `names` is that of the rows' names, and `tiers` has the headers of the tiers."""

    def __init__(self, table: SmallTable, planned: IdIndex, find: FindRequirement) -> None:
        self._table = table
        self._planned = planned
        self._find = find
        self.names = self._name_column()
        self._others = [header for header in table.other_headers if column_of(header) != self.names]
        self._price_rows = [
            place
            for place, name in enumerate(table.rows[self.names])
            if is_price_label(name, ()) and find(name) is None
        ]
        self.tiers = self._tier_headers()

    def _cells(self, header: str) -> list[str]:
        return self._table.rows[column_of(header)].to_list()

    def _is_planned(self, text: str) -> bool:
        return self._planned.find(text) is not None

    def _name_column(self) -> str:
        """Return the column `requirement`, or else the one that names the most requirements, or looks most like it."""
        if any(self._table.rows["requirement"]):
            return "requirement"
        headers = [header for header in self._table.other_headers if not self._is_planned(header)]
        if not headers:
            message = "No column names the requirements. Add one called 'requirement'."
            raise bad_input("missing_column", message, self._table.name)
        counts = {header: len(set(map(self._find, self._cells(header))) - {None}) for header in headers}
        if any(counts.values()):
            return column_of(max(headers, key=counts.__getitem__))
        return column_of(max(headers, key=self._likeness_to_names))

    def _likeness_to_names(self, header: str) -> tuple[bool, int]:
        names = {cell for cell in self._cells(header) if cell_kind(cell) != "no" and any(map(str.isalpha, cell))}
        return match_key(header) in _NAME_HEADERS, len(names)

    def _tier_headers(self) -> list[str]:
        """Return the headers of the planned tiers, and of the other columns that read like a tier's."""
        candidates = [header for header in self._others if match_key(header) not in _DESCRIPTIVE_HEADERS]
        tiers = {header for header in self._others if self._is_planned(header)}
        tiers.update(header for header in candidates if _mostly_marks(self._cells(header)))
        cells = {cell for header in tiers for cell in self._cells(header)}
        kinds = set(map(cell_kind, cells))
        # Tiers named in the cells show that this is a table of rows, under headers of its own.
        if any(map(self._is_planned, cells)) and "yes" not in kinds and not self._price_rows:
            raise bad_input("missing_column", NO_TIERS_MESSAGE, self._table.name)
        # Beside plain ticks, a column of amounts is some attribute of the requirements.
        if not self._planned.ids or self._price_rows or kinds - {"yes", "no", "cross"}:
            tiers.update(header for header in candidates if self._has_price_or_ticks(header))
        if not tiers:
            raise bad_input("missing_column", _NO_TICKS_MESSAGE, self._table.name)
        return [header for header in self._others if header in tiers]

    def _has_price_or_ticks(self, header: str) -> bool:
        """Tell whether a column has a price, or else has ticks or add-ons and is not mostly free text."""
        cells = self._cells(header)
        kinds = [cell_kind(cell) for cell in cells if cell]
        has_price = any(is_price_cell(cells[place]) for place in self._price_rows)
        has_ticks = any(mark_key(cell) in YES - EXPORTED_WORDS - {"1"} for cell in cells) or "add-on" in kinds
        counts_rows = all(map(str.isdigit, cells)) and len(set(cells)) == len(cells) > 2
        if has_price and not counts_rows:
            return True
        return has_ticks and 2 * kinds.count("words") <= len(kinds)


def _mostly_marks(cells: Sequence[str]) -> bool:
    filled = [mark_key(cell) for cell in cells if cell]
    marks = [mark for mark in filled if mark in _PRICING_PAGE_MARKS]
    return 2 * len(marks) > len(filled) and not YES.isdisjoint(marks)
