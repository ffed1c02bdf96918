"""The items table, which says what each item grants: a subscription its features, an article number its requirement."""

from collections import defaultdict
from collections.abc import Iterable

from ..domain.catalog import Item
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex, loose_key
from .lookup import RequirementLookup
from .small_table import SmallTable

ITEMS = TableSpec("items", ("item", "requirement"), lists=("requirement",))
WILDCARD = "*"
_SALES_COLUMNS = ("customer", "quantity", "date", "order", "line_id")


def build_items(table: SmallTable, ids: IdIndex | None) -> tuple[Item, ...]:
    """Return the item of each valid row, and report the other rows to the table."""
    lookup = RequirementLookup(table, ids)
    items = []
    for row in table.rows.iter_rows(named=True):
        grants = lookup.find_all(row, "requirement")
        if not row["item"]:
            table.report(row, "missing_item", "The column 'item' is blank. Name what is sold, on every row.")
        elif grants is not None:
            items.append(Item(row["item"], grants))
    return tuple(items)


class ItemIndex(IdIndex):
    """An index of all that can be sold: the requirements, which grant themselves, and the items of the table.

    An item's name may be a pattern, in which * stands for any text.
    """

    def __init__(self, requirements: Iterable[str], items: Iterable[Item] = ()) -> None:
        super().__init__(requirements)
        self.stated = tuple(items)
        self._grants_by_name: dict[str, set[int]] = defaultdict(set)
        self._grants_by_pattern: dict[tuple[str, ...], set[int]] = defaultdict(set)
        for item in self.stated:
            key = loose_key(item.name)
            if WILDCARD in key:
                self._grants_by_pattern[tuple(key.split(WILDCARD))].update(item.grants)
            else:
                self._grants_by_name[key].update(item.grants)

    @property
    def names(self) -> list[str]:
        """The ids of the requirements, and the names of the items that are no patterns."""
        return [*self.ids, *(item.name for item in self.stated if WILDCARD not in item.name)]

    def identity(self, text: str) -> int | str:
        """Return a key that is equal for all the spellings of one item."""
        position = super().find(text)
        if position is None:
            return loose_key(text)
        return position

    def grants(self, text: str, *, by_pattern: bool = True) -> set[int] | None:
        """Return the requirements that an item grants, or None if it is unknown.

        They are those of every row that matches it, and the item itself if it is a requirement.
        """
        matches = []
        position = super().find(text)
        if position is not None:
            matches.append({position})
        if self.stated:
            matches += self._grants_of_rows(loose_key(text), by_pattern=by_pattern)
        if not matches:
            return None
        return set().union(*matches)

    def find(self, text: str) -> int | None:
        """Return the first requirement that a header of wide sales grants, or None if it grants none.

        No pattern matches the header of an ordinary column of sales, such as `customer`.
        """
        granted = self.grants(text, by_pattern=loose_key(text) not in _SALES_COLUMNS)
        if not granted:
            return None
        return min(granted)

    def _grants_of_rows(self, key: str, *, by_pattern: bool) -> list[set[int]]:
        """Return what is granted by each name and pattern of the table that matches an item's `loose_key`."""
        if not key:
            return []
        matches = []
        if key in self._grants_by_name:
            matches.append(self._grants_by_name[key])
        if by_pattern:
            matches += [grants for parts, grants in self._grants_by_pattern.items() if matches_pattern(key, parts)]
        return matches


def matches_pattern(text: str, parts: tuple[str, ...]) -> bool:
    """Tell whether a text consists of these parts in order, with anything between them.

    Each part is taken at its first occurrence. A regular expression would backtrack, and could take for ever.
    """
    first, *middle, last = parts
    start = len(first)
    end = len(text) - len(last)
    if start > end or not text.startswith(first) or not text.endswith(last):
        return False
    for part in middle:
        found = text.find(part, start, end)
        if found < 0:
            return False
        start = found + len(part)
    return True
