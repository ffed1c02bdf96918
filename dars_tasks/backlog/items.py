"""What each sold thing grants: a plan its features, an article number its requirement."""

from collections import defaultdict
from collections.abc import Iterable

from ..domain.catalog import Item
from ..formats.header import Layout
from ..formats.spelling import Ids, loose_key
from .small_table import SmallTable
from .statements import Names

ITEMS = Layout("items", ("item", "requirement"), lists=("requirement",))
_COLUMNS = ("customer", "quantity", "date", "order", "line_id")


def build_items(table: SmallTable, ids: Ids | None) -> tuple[Item, ...]:
    names, items = Names(table, ids), []
    for row in table.rows.iter_rows(named=True):
        grants = names.several(row, "requirement")
        if not row["item"]:
            table.report(row, "missing_item", "The column 'item' is blank. Name what is sold, on every row.")
        elif grants is not None:
            items.append(Item(row["item"], grants))
    return tuple(items)


class Items(Ids):
    """All that can be sold: the requirements, which grant themselves, and the items of the table."""

    def __init__(self, requirements: Iterable[str], items: Iterable[Item] = ()) -> None:
        super().__init__(requirements)
        self.stated = tuple(items)
        self._named: dict[str, set[int]] = defaultdict(set)
        self._patterns: dict[tuple[str, ...], set[int]] = defaultdict(set)
        for item in self.stated:
            if "*" in (key := loose_key(item.name)):
                self._patterns[tuple(key.split("*"))].update(item.grants)
            else:
                self._named[key].update(item.grants)

    @property
    def names(self) -> list[str]:
        return [*self.ids, *(item.name for item in self.stated if "*" not in item.name)]

    def identity(self, text: str) -> int | str:
        """Equal for the spellings of one item."""
        position = super().find(text)
        return loose_key(text) if position is None else position

    def grants(self, text: str, *, by_pattern: bool = True) -> set[int] | None:
        """The requirements of every row that fits, and the item itself if it is one. None for an unknown item."""
        position = super().find(text)
        found = [] if position is None else [{position}]
        if self.stated and (key := loose_key(text)):
            found += [self._named[key]] if key in self._named else []
            found += [grants for parts, grants in self._patterns.items() if by_pattern and _fits(key, parts)]
        return set().union(*found) if found else None

    def find(self, text: str) -> int | None:
        """A requirement that this header of wide sales grants. No wildcard takes a column such as `customer`."""
        return min(self.grants(text, by_pattern=loose_key(text) not in _COLUMNS) or (), default=None)


def _fits(text: str, parts: tuple[str, ...]) -> bool:
    """Whether the text is these parts with anything between them. A regular expression could take for ever."""
    first, *middle, last = parts
    start, end = len(first), len(text) - len(last)
    if start > end or not (text.startswith(first) and text.endswith(last)):
        return False
    for part in middle:
        if (start := text.find(part, start, end)) < 0:
            return False
        start += len(part)
    return True
