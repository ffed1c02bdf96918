"""Which column of an export holds what, as far as that has been found or stated."""

from collections.abc import Callable, Mapping

from ...domain.findings import bad_input, suggestion
from .column import ExportColumn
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
_HEADING_COLUMNS = 3  # a grouped report has its headings in one of so many first columns


class Roles:
    """The layout of an export and the roles of its columns, which the steps of inference fill in."""

    def __init__(self, export: Export, stated: Mapping[str, str], guesses: Guesses) -> None:
        self.export = export
        self.guesses = guesses
        self.layout = "long"
        self.found: dict[str, ExportColumn] = {}  # the column of each role in QUESTIONS that the export has
        self.ticks: list[ExportColumn] = []  # the requirements of wide sales
        self.headings = next(filter(self._holds_headings, export.columns[:_HEADING_COLUMNS]), None)
        self._stated = set(stated)
        for role, header in stated.items():
            self._assign_stated(role, header)

    def is_open(self, role: str) -> bool:
        """Tell whether a role is still to be guessed. It is not if the user has said that no column has it."""
        return role not in self.found and role not in self._stated

    def unassigned(self, wanted: Callable[[ExportColumn], object] = bool) -> list[ExportColumn]:
        """Return the wanted columns among those that hold anything and have no role yet."""
        taken = {*self.found.values(), *self.ticks, *self.export.baskets}
        return [column for column in self.export.columns if column.filled and column not in taken and wanted(column)]

    def assign(self, role: str, candidates: list[ExportColumn], reason: str, *, or_none: bool = False) -> None:
        """Give an open role to the first candidate. Others that would give another result make it a question."""
        if not self.is_open(role) or not candidates:
            return
        first, *others = dict.fromkeys(candidates)
        offered = [first, *(column for column in others if not column.is_equivalent(first))][:_MOST_ANSWERS]
        answers = list(map(str, offered))
        if or_none:
            answers.append("none")
        chosen = self.guesses.choose(role, QUESTIONS[role], answers, reason)
        if chosen < len(offered):
            self.found[role] = offered[chosen]

    def _assign_stated(self, role: str, wanted: str) -> None:
        """Give a role to the column with this header or position. A blank says that there is none."""
        if role not in QUESTIONS:
            raise bad_input("columns", f"There is no role '{role}'. Choose from: {', '.join(QUESTIONS)}.", "--column")
        if not wanted and role != "requirement":
            return
        header = self.export.header
        positions = header.locate(wanted)
        if not positions and wanted.isdecimal():
            positions = header.locate(int(wanted))
        if not positions:
            message = f"The export has no column '{wanted}'.{suggestion(wanted, header.cells)}"
            raise bad_input("columns", message, "--column")
        self.found[role] = self.export.columns[positions[0]]
        self.guesses.note(role, str(self.found[role]), CHOSEN)

    def _holds_headings(self, column: ExportColumn) -> bool:
        """Tell whether a third or more of a column's cells stand alone on their rows, as the headings of groups do."""
        stands_alone = column.is_filled
        for other in self.export.columns:
            if other is not column:
                stands_alone = stands_alone & ~other.is_filled
        return len(self.export.columns) > 2 and int(stands_alone.sum()) >= max(2, column.filled / 3)


def fullest(columns: list[ExportColumn], share: float = 0.9) -> list[ExportColumn]:
    """Return the columns that have at least this share of the filled cells that the fullest has."""
    most = max((column.filled for column in columns), default=0)
    return [column for column in columns if column.filled >= share * most]
