"""What was understood of one file."""

from dataclasses import dataclass, field

from .findings import Finding


@dataclass(frozen=True)
class TableSummary:
    """How one file of an input table was read, and what became of its rows."""

    table: str
    file: str
    format: str  # csv, tsv, xlsx, parquet, jsonl or query
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None  # None where no number has a mark
    sheet: str | None = None
    header_line: int | None = None
    columns: dict[str, str] = field(default_factory=dict)  # the file's header for each column
    rows_read: int = 0
    rows_accepted: int = 0
    rows_set_aside: int = 0

    def row_counts_finding(self) -> Finding:
        """Return the finding that says how many rows were read, accepted and set aside."""
        message = (
            f"Rows read: {self.rows_read:,}; accepted: {self.rows_accepted:,}; set aside: {self.rows_set_aside:,}."
        )
        return Finding("info", f"{self.table}_rows", message, self.file, count=self.rows_read)
