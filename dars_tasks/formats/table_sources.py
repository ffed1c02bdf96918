"""Where each of a project's tables is read from during one run: its files, or the result of its query."""

from collections.abc import Mapping

from ..domain.findings import InputError, bad_input
from ..domain.phrases import counted
from ..domain.progress import Progress, silent
from ..settings.project import Project
from ..settings.reading import TableSettings
from . import limits
from .patterns import find_sources
from .source import Source


class TableSources:
    """The sources of a project's tables. A query is run once, however often its table is read.

    `rows_before` has, for each table whose query is unchanged, the rows that it gave in the last good run.
    """

    def __init__(
        self, project: Project, progress: Progress = silent, rows_before: Mapping[str, int] | None = None
    ) -> None:
        self._project = project
        self._progress = progress
        self._rows_before = rows_before or {}
        self._outcomes: dict[str, Source | InputError] = {}

    def find(self, table: str, limit: int = limits.TABLE_BYTES) -> list[Source]:
        """Return a table's files, or its query's result. `limit` is the most bytes that each may hold."""
        settings: TableSettings = getattr(self._project.settings, table)
        if settings.url is None:
            return find_sources(self._project, table, limit)
        if table not in self._outcomes:
            try:
                self._outcomes[table] = self._query(table, settings, limit)
            except InputError as error:
                self._outcomes[table] = error
        outcome = self._outcomes[table]
        if isinstance(outcome, InputError):
            raise outcome
        return [outcome]

    def _query(self, table: str, settings: TableSettings, limit: int) -> Source:
        """Run a table's query, and refuse a result that has lost more of its rows than `max_drop` allows."""
        from .databases.fetching import fetch  # its libraries would slow every start

        source, rows = fetch(table, settings, self._project.folder, limit, self._progress)
        before = self._rows_before.get(table, 0)
        if rows >= (1 - settings.max_drop) * before:
            return source
        message = (
            f"It has {counted(rows, 'row')}, and the last good one had {before:,}. It loses {1 - rows / before:.0%}, "
            f"more than {table}.max_drop allows ({settings.max_drop:g}). Check that the database is fully loaded. "
            f"If it is meant to be so, run once with --set {table}.max_drop=1."
        )
        raise bad_input("max_drop", message, source.name)
