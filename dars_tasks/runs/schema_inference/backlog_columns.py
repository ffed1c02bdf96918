"""Finding the columns of an issue tracker's export. Its headers are the tracker's own, so they can be relied on."""

import re
from collections.abc import Mapping

from ...domain.findings import bad_input, suggestion
from .column import ExportColumn
from .sample import Export

# Patterns of whole headers, as `words` spells them and less "custom field". The first that a role lists is the best.
_HEADERS = {
    "id": (r"(issue|work item) key|vorgangsschlussel|cle de ticket|clave de incidencia", "key"),
    "name": (r"summary|zusammenfassung|resume|resumen", "title"),
    "other_id": (r"(issue|work item) id|vorgangs id", "id", "epic name"),
    "type": (r"(issue|work|work item) type|vorgangstyp", "type"),
    "parent": ("parent key", "parent id", "parent( issue)?", "epic link|epic( key)?", "parent link"),
    "value": (r"(business |customer )?value( score| points)?",),
    "priority": (r"priority|prioritat|priorite|prioridad", "moscow"),
    "points": (r"story points?( estimated?)?", r"points|sp|story point.*"),
    "time": (r"(\w )?original (time )?estimate( \w+)?|ursprungliche schatzung", r"(\w )?remaining estimate"),
    "effort": (r"(effort|estimate|size)( \w+)?",),
    "category": ("status category",),
    "status": ("status",),
    "resolution": ("resolution",),
    "blocked_by": (r"inward (issue|work item) link block\w*|(is )?blocked by",),
    "blocks": (r"outward (issue|work item) link block\w*|blocks",),
}
_STATED_ROLES = ("id", "name", "value", "estimate", "status", "type", "parent")  # those that --column takes
_ISSUE_KEY = r"^[A-Za-z][A-Za-z0-9_]*-\d+$"
_LEAST_KEYS = 0.9  # the share of the cells under a header as vague as "Key" that must be issue keys


class BacklogColumns:
    """The columns of a backlog by their roles. A role may have several, since Jira repeats headers."""

    def __init__(self, export: Export, stated: Mapping[str, str]) -> None:
        self.export = export
        self.stated = {role: self._locate(role, header) for role, header in stated.items()}

    def all(self, role: str) -> list[ExportColumn]:
        """Return the columns that the user named for a role, or else all whose header suits it, the best first."""
        if role in self.stated:
            return self.stated[role]
        found = []
        for pattern in _HEADERS.get(role, ()):
            for column in self.export.columns:
                if column not in found and re.fullmatch(pattern, column.words.removeprefix("custom field ")):
                    found.append(column)
        return found

    def first(self, role: str) -> ExportColumn | None:
        """Return the best column for a role that holds anything."""
        return next((column for column in self.all(role) if column.filled), None)

    def _locate(self, role: str, header: str) -> list[ExportColumn]:
        if role not in _STATED_ROLES:
            message = f"A backlog has no role '{role}'. Choose from: {', '.join(_STATED_ROLES)}."
            raise bad_input("columns", message, "--column")
        positions = self.export.header.locate(header)
        if not positions and header.isdecimal():
            positions = self.export.header.locate(int(header))
        if header and not positions:
            message = f"The export has no column '{header}'.{suggestion(header, self.export.header.cells)}"
            raise bad_input("columns", message, "--column")
        return [self.export.columns[position] for position in positions]


def is_backlog(export: Export, stated: Mapping[str, str]) -> bool:
    """Tell whether an export lists a tracker's issues. It is taken for sales if the user names a role of theirs."""
    if {"customer", "requirement"} & set(stated):
        return False
    columns = BacklogColumns(export, {})
    key = columns.first("id")
    if key is None:
        return "id" in stated and "estimate" in stated
    if key.words != "key":
        return True
    has_keys = key.cells.str.contains(_ISSUE_KEY).sum() >= _LEAST_KEYS * export.height
    return bool(has_keys and columns.first("name"))


def as_setting(columns: list[ExportColumn]) -> str | int | list[str | int]:
    """Name columns for `columns`. They go by their headers even if repeated, since positions shift between exports."""
    keys = [column.header or column.key for column in columns]
    if len(keys) == 1:
        return keys[0]
    return list(dict.fromkeys(keys))
