"""Finding the requirements that the cells of another table name."""

import re

from ..domain.findings import suggestion
from ..formats.spelling import IdIndex, quote_cell
from .small_table import Row, SmallTable

_ISSUE_KEY = re.compile(r"[A-Z][A-Z0-9_]*-\d+")  # as an issue tracker writes them, such as SHOP-12
_MOST_SUGGESTIONS = 100  # per table, since each one compares a text with every id


class RequirementLookup:
    """Finds the positions of the requirements that a table names, and reports to the table those that it cannot.

    `ids` is None when the requirements could not be read. Nothing is found then, but nothing is called unknown.
    """

    def __init__(self, table: SmallTable, ids: IdIndex | None) -> None:
        self._table = table
        self._ids = ids
        self._unknown_count = 0

    def find_one(self, row: Row, column: str) -> int | None:
        """Return the one requirement that a cell names, or None if it is blank or unknown."""
        if not row[column]:
            self._table.report(row, "missing_requirement", f"The column '{column}' is blank. Name a requirement.")
            return None
        return self._find(row, column, row[column])

    def find_all(self, row: Row, column: str) -> tuple[int, ...] | None:
        """Return the distinct requirements that a cell lists with bars between them, or None if any is unknown."""
        found = [self._find(row, column, text) for text in self._split(row[column], r"\|")]
        known = [position for position in found if position is not None]
        if len(known) < len(found):
            return None
        return tuple(dict.fromkeys(known))

    def find_tracker_links(self, row: Row, column: str) -> tuple[int, ...]:
        """Return the known requirements in a cell of an issue tracker's export, which lists the linked issues.

        A tracker also links to issues that are done, or in another project. So an unknown issue key is only a warning.
        """
        if self._ids is None:
            return ()
        found = []
        for part in self._split(row[column].strip(), r"\|"):
            for text in self._split(part, r"[,;\n]"):
                if not self._is_id(text) and _ISSUE_KEY.fullmatch(text):
                    message = (
                        f"The link with {quote_cell(text)} is left out, since it is no requirement that has a value."
                    )
                    self._table.report(row, "unknown_link", message, "warning")
                    continue
                position = self._find(row, column, text)
                if position is not None:
                    found.append(position)
        return tuple(dict.fromkeys(found))

    def _is_id(self, text: str) -> bool:
        return self._ids is not None and self._ids.find(text) is not None

    def _split(self, text: str, separator: str) -> list[str]:
        """Split a text at a pattern into its parts that are not blank. An id that holds the separator stays whole."""
        if self._is_id(text):
            return [text]
        parts = (part.strip() for part in re.split(separator, text))
        return [part for part in parts if part]

    def _find(self, row: Row, column: str, text: str) -> int | None:
        """Return the requirement that a text from this cell names, and report it if it is unknown."""
        if self._ids is None:
            return None
        position = self._ids.find(text)
        if position is None:
            self._unknown_count += 1
            message = f"{quote_cell(text)} is not a requirement.{self._advice(self._ids, column, text)}"
            self._table.report(row, "unknown_requirement", message)
        return position

    def _advice(self, ids: IdIndex, column: str, text: str) -> str:
        """Word what to do about an unknown requirement, as a sentence with a leading space."""
        if any(map(self._is_id, re.split("[,;|]", text))):
            if column in self._table.spec.lists:
                return " Separate several with |."
            return " Name only one here."
        if self._unknown_count <= _MOST_SUGGESTIONS and (hint := suggestion(text, ids.ids)):
            return hint
        return " Use an id that has a value in their table."
