"""Which column of an export holds what, as far as that has been found or stated."""

from collections.abc import Callable, Mapping

from ...domain.findings import bad_input, suggestion
from .column import Column
from .guesses import CHOSEN, Guesses
from .sample import Export

QUESTIONS = {
    "requirement": "Which column says what was sold?",
    "customer": "Which column says who bought it?",
    "name": "Which column has the name of what was sold?",
    "quantity": "Which column has the quantity?",
    "price": "Which column has the price of one unit?",
    "amount": "Which column has the amount of the line?",
    "date": "Which column has the date of the sale?",
    "order": "Which column has the number of the order?",
}
BY_HEADER = "by its header"
_MOST_ANSWERS = 6


class Roles:
    """`found` has the column of each role in QUESTIONS that the export has."""

    def __init__(self, export: Export, stated: Mapping[str, str], guesses: Guesses) -> None:
        self.export, self.guesses = export, guesses
        self.layout = "long"
        self.found: dict[str, Column] = {}
        self.ticks: list[Column] = []  # the requirements of wide sales
        self.headings = next(filter(self._holds_headings, export.columns[:3]), None)  # of a grouped report
        self._stated = set(stated)
        for role, title in stated.items():
            self._state(role, title)

    def is_open(self, role: str) -> bool:
        return role not in self.found and role not in self._stated

    def free(self, wanted: Callable[[Column], object] = bool) -> list[Column]:
        taken = {*self.found.values(), *self.ticks, *self.export.baskets}
        return [column for column in self.export.columns if column.filled and column not in taken and wanted(column)]

    def take(self, role: str, candidates: list[Column], reason: str, *, or_none: bool = False) -> None:
        """The first is the likeliest. Others that would give another result make it a question."""
        if not self.is_open(role) or not candidates:
            return
        first, *others = dict.fromkeys(candidates)
        offered = [first, *(column for column in others if not column.mirrors(first))][:_MOST_ANSWERS]
        chosen = self.guesses.choose(role, QUESTIONS[role], [*map(str, offered), *["none"] * or_none], reason)
        if chosen < len(offered):
            self.found[role] = offered[chosen]

    def _state(self, role: str, title: str) -> None:
        if role not in QUESTIONS:
            raise bad_input("columns", f"There is no role '{role}'. Choose from: {', '.join(QUESTIONS)}.", "--column")
        if not title and role != "requirement":
            return
        header = self.export.header
        places = header.locate(title) or header.locate(int(title) if title.isdecimal() else 0)
        if not places:
            raise bad_input(
                "columns", f"The export has no column '{title}'.{suggestion(title, header.cells)}", "--column"
            )
        self.found[role] = self.export.columns[places[0]]
        self.guesses.note(role, str(self.found[role]), CHOSEN)

    def _holds_headings(self, column: Column) -> bool:
        alone = column.has
        for other in self.export.columns:
            alone = alone if other is column else alone & ~other.has
        return len(self.export.columns) > 2 and int(alone.sum()) >= max(2, column.filled / 3)


def fullest(columns: list[Column], share: float = 0.9) -> list[Column]:
    """Without those that are blank where others are not."""
    return [column for column in columns if column.filled >= share * max(other.filled for other in columns)]
