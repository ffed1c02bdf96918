"""The private tables of sales: the files, their coded records, the copies of appended files and the rows set aside."""

import json
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from typing import Any, Literal

import polars as pl

from ..domain.findings import Finding
from ..domain.progress import Meter, Progress, silent
from ..domain.summary import TableSummary
from ..formats.source import Source
from ..sales.reading_counts import FilterCounts, FilterKey, FlagCounts, FurtherLines, ReadingCounts
from ..sales.records import Sales, SalesFile
from ..sales.slices import slices
from .connection import Connection, append, small_cache, transaction
from .sales_loading import SalesLoader

# The fields of a `SalesFile` that have a column in sales.files. The others are JSON, in its column `reading`.
_FILE_COLUMNS = (
    "file_id", "arrival", "sha256", "size", "reader", "resume_after", "kept", "accepted", "corrected", "sound_customers"
)  # fmt: skip
_StoredCounts = dict[str, dict[str, int]]


@dataclass(frozen=True)
class SalesStore:
    """The warehouse as the `Store` that the sales stage asks for."""

    db: Connection
    schema: Literal["sales", "accounts"] = "sales"  # each has the same tables
    progress: Progress = silent

    def transaction(self) -> AbstractContextManager[None]:
        """Make the changes within the block all or nothing."""
        return transaction(self.db)

    def files(self) -> list[SalesFile]:
        """Return all stored files, in order of arrival."""
        rows = pl.DataFrame(self.db.sql(f"SELECT * FROM {self.schema}.files ORDER BY arrival")).to_dicts()
        return [_file_from_row(row) for row in rows]

    def save(self, file: SalesFile) -> None:
        """Store what is known of a file, in place of any entry with its `file_id`."""
        reading = {
            "summary": asdict(file.summary),
            "layout": file.layout,
            "warnings": [asdict(warning) for warning in file.warnings],
            "counts": _counts_to_json(file.counts),
            "changed_at": file.changed_at,
            "passed_size": file.passed_size,
        }
        row = {column: getattr(file, column) for column in _FILE_COLUMNS}
        row |= {"name": file.summary.file, "reading": json.dumps(reading)}
        self._delete_from(["files"], file.file_id)
        self.db.execute(f"INSERT INTO {self.schema}.files ({', '.join(row)}) VALUES (${', $'.join(row)})", row)

    def delete(self, file: SalesFile) -> None:
        """Remove a file with its records and its copy."""
        self._delete_from(["files", "texts", "records", "contents"], file.file_id)

    def save_records(self, file_id: int, sales: Sales, *, add: bool) -> None:
        """Put one file's records after those that it has, or in their place. New codes follow the stored ones."""
        if not add:
            self._delete_from(["texts", "records"], file_id)
        query = f"SELECT field, count(*) FROM {self.schema}.texts WHERE file_id = ? GROUP BY field"
        first_code = dict.fromkeys(sales.texts, 0) | dict(self.db.execute(query, [file_id]).fetchall())
        for field, texts in sales.texts.items():
            numbered = texts.select("text", field=pl.lit(field)).with_row_index("code", first_code[field])
            append(self.db, f"{self.schema}.texts", numbered, file_id=file_id)
        codes = [pl.col(field).cast(pl.UInt32) + first_code[field] for field in sales.texts]
        records = sales.records.drop("file")
        meter = Meter(self.progress, f"storing {sales.files[0].name}")
        with small_cache(self.db, records.height):
            for part in slices(records.height):
                meter.reach(part.start / max(records.height, 1))
                append(self.db, f"{self.schema}.records", records[part].with_columns(codes), file_id=file_id)

    def load(self, files: Sequence[SalesFile]) -> Sales:
        """Return the records of these files, in the order given, with codes that run on from file to file."""
        return SalesLoader(self.db, self.schema, files, self.progress).load()

    def save_content(self, file_id: int, source: Source, stored_bytes: int) -> None:
        """Copy a file's content into the store in compressed blocks, after the `stored_bytes` that are there."""
        start = 0
        for block in source.blocks():
            if new := block[max(0, stored_bytes - start) :]:
                row = [file_id, max(start, stored_bytes), zlib.compress(new, zlib.Z_BEST_SPEED)]
                self.db.execute(f"INSERT INTO {self.schema}.contents VALUES (?, ?, ?)", row)
            start += len(block)

    def content(self, file: SalesFile, at_least: int) -> bytes:
        """Return so many bytes from the start of a file's copy, or more."""
        query = f"SELECT deflated FROM {self.schema}.contents WHERE file_id = ? AND start < ? ORDER BY start"
        blocks = self.db.execute(query, [file.file_id, at_least]).fetchall()
        return b"".join(zlib.decompress(block) for (block,) in blocks)

    def replace_set_aside(self, parts: Iterable[pl.DataFrame]) -> None:
        """Replace the list of the rows that were set aside."""
        self.db.execute(f"DELETE FROM {self.schema}.set_aside")
        for rows in parts:
            append(self.db, f"{self.schema}.set_aside", rows)

    def set_aside(self) -> pl.DataFrame:
        """Return the sales rows that the latest validation set aside, even if it failed."""
        return pl.DataFrame(self.db.sql(f"SELECT file, line, reason FROM {self.schema}.set_aside"))

    def _delete_from(self, tables: list[str], file_id: int) -> None:
        for table in tables:
            self.db.execute(f"DELETE FROM {self.schema}.{table} WHERE file_id = ?", [file_id])


def _file_from_row(row: dict[str, Any]) -> SalesFile:
    """Rebuild a file from its row. Under schema 1, `reading` has only the summary, the layout and the warnings."""
    reading = json.loads(row["reading"])
    size_if_accepted = row["size"] if row["accepted"] else 0
    return SalesFile(
        summary=TableSummary(**reading["summary"]),
        layout=reading["layout"],
        warnings=tuple(Finding(**warning) for warning in reading["warnings"]),
        counts=_counts_from_json(reading.get("counts", {})),
        changed_at=reading.get("changed_at"),
        passed_size=reading.get("passed_size", size_if_accepted),
        **{column: row[column] for column in _FILE_COLUMNS},
    )


def _counts_to_json(counts: ReadingCounts) -> _StoredCounts:
    """Flatten the counts into their stored form: counters, each under a topic that may end in a header."""
    stored: _StoredCounts = {
        "rows": {f"{key.kind} {key.header}": of_filter.rows for key, of_filter in counts.filters.items()},
        "headers": dict.fromkeys(counts.headers, 1),
        "filtered columns": dict.fromkeys(sorted(counts.filtered_flags), 1),
    }
    for key, of_filter in counts.filters.items():
        stored[f"matched {key.kind} {key.header}"] = of_filter.matched
    for header, values in counts.filtered_values.items():
        stored[f"seen {header}"] = dict.fromkeys(sorted(values), 1)
    for header, of_flag in counts.flags.items():
        stored[f"flag {header}"] = of_flag.purchases
        stored[f"credits {header}"] = of_flag.credits
    for header, lines in counts.further_lines.items():
        stored[f"further lines {header}"] = {"lost": lines.blank_below_value, "own": lines.filled}
    if counts.unmapped_order:
        stored["order"] = {counts.unmapped_order: 1}
    return stored


def _counts_from_json(stored: _StoredCounts) -> ReadingCounts:
    """Rebuild the counts from the form that `_counts_to_json` gives."""

    def by_header(prefix: str) -> _StoredCounts:
        return {topic.removeprefix(prefix): counter for topic, counter in stored.items() if topic.startswith(prefix)}

    counts = ReadingCounts(
        headers=list(stored.get("headers", ())),
        filtered_flags=set(stored.get("filtered columns", ())),
        unmapped_order=next(filter(None, stored.get("order", ())), None),
    )
    for name, rows in stored.get("rows", {}).items():
        kind, _, header = name.partition(" ")
        counts.filters[FilterKey(kind, header)] = FilterCounts(rows, Counter(stored.get(f"matched {name}", {})))
    for header, values in by_header("seen ").items():
        counts.filtered_values[header] = set(values)
    for header, values in by_header("flag ").items():
        counts.flags[header] = FlagCounts(Counter(values), Counter(stored.get(f"credits {header}", {})))
    for header, lines in by_header("further lines ").items():
        counts.further_lines[header] = FurtherLines(lines["lost"], lines["own"])
    return counts
