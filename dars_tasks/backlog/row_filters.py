"""The settings `keep` and `drop` of the requirements."""

from collections.abc import Sequence

import polars as pl

from ..domain.findings import Finding, suggestion
from ..domain.phrases import counted, listed
from ..formats.filters import batch_columns, filter_rows, visible_text
from ..formats.spelling import quote_cell
from ..formats.table import TableFile
from ..settings.reading import FilterSetting, FilterValue

FILTERED = ":filtered"  # a name that no column of a table can have
_MOST_VALUES_NAMED = 12


class RowFilters:
    """Marks the rows that the filters remove, file by file, and then says what each filter did."""

    def __init__(self, filters: Sequence[FilterSetting], decimal: str | None) -> None:
        self._filters = [one for one in filters if one.values]
        self._decimal = decimal
        self._findings: list[Finding] = []
        self._removed: dict[FilterSetting, int] = {}
        self._matched: dict[FilterSetting, set[FilterValue]] = {one: set() for one in self._filters}
        self._seen: dict[FilterSetting, set[str]] = {one: set() for one in self._filters}

    def mark(self, file: TableFile, batches: Sequence[pl.DataFrame]) -> list[pl.DataFrame]:
        """Add the column `FILTERED` to a file's batches. A header that the file lacks removes nothing."""
        filters = []
        for one in self._filters:
            if batch_columns(file.header, one.header):
                filters.append(one)
                continue
            message = (
                f"{file.spec.table}.{one.kind} names the column {quote_cell(one.header)}, which this file does not "
                f"have, so it is not applied there.{suggestion(one.header, file.header.cells)}"
            )
            self._findings.append(Finding("warning", "unmatched_filter", message, file.name))
        marked = []
        for batch in batches:
            removed = pl.repeat(False, batch.height, eager=True)
            for one, outcome in zip(filters, filter_rows(batch, filters, file, self._decimal), strict=True):
                removed |= outcome.affected
                self._removed[one] = self._removed.get(one, 0) + int(outcome.affected.sum())
                self._matched[one].update(outcome.matched)
                self._seen[one].update(pl.select(visible_text(pl.lit(outcome.cells))).to_series())
            marked.append(batch.with_columns(removed.alias(FILTERED)))
        return marked

    def findings(self, table: str) -> list[Finding]:
        """Report what each filter did, and warn of a header or value that matches nothing."""
        findings = list(self._findings)
        for one, count in self._removed.items():
            setting, header = f"{table}.{one.kind}", quote_cell(one.header)
            message = f"{setting} on {header} removes {counted(count, 'row')}."
            findings.append(Finding("info", f"filter.{one.kind}", message, count=count))
            if unmatched := [quote_cell(str(value)) for value in one.values if value not in self._matched[one]]:
                seen = listed(map(quote_cell, sorted(self._seen[one])), _MOST_VALUES_NAMED)
                message = f"No row has {listed(unmatched)} under {header}, which {setting} lists. It holds {seen}."
                findings.append(Finding("warning", "unmatched_filter", message, count=len(unmatched)))
        return findings
