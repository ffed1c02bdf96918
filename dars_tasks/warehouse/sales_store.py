"""The private tables of sales: the files, their coded records, their kept bytes and the rows set aside."""

import json
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass

import numpy as np
import polars as pl

from ..domain.findings import Finding
from ..domain.summary import TableSummary
from ..formats.source import Source
from ..sales.records import FIELDS, MAPPED_FIELDS, Sales, SalesFile
from .connection import Connection, append, transaction


@dataclass(frozen=True)
class SalesStore:
    """The `Store` that `sales` asks for, which describes these methods."""

    db: Connection

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.db)

    def files(self) -> list[SalesFile]:
        files = []
        for row in pl.DataFrame(self.db.sql("SELECT * EXCLUDE (name) FROM sales.files ORDER BY arrival")).to_dicts():
            reading = json.loads(row.pop("reading"))
            reading.setdefault("passed_size", row["size"] * row["accepted"])  # schema 1 did not note it
            summary, warnings = TableSummary(**reading.pop("summary")), reading.pop("warnings")
            files.append(SalesFile(summary, warnings=tuple(Finding(**one) for one in warnings), **reading, **row))
        return files

    def save(self, file: SalesFile) -> None:
        fields = asdict(file)
        del fields["gone"]
        columns = ("file_id", "arrival", "sha256", "size", "reader", "resume_after", "kept", "accepted", "corrected")
        row = {column: fields.pop(column) for column in (*columns, "sound_customers")}
        row |= {"name": file.summary.file, "reading": json.dumps(fields)}
        self._delete(file.file_id, "files")
        self.db.execute(f"INSERT INTO sales.files ({', '.join(row)}) VALUES (${', $'.join(row)})", row)

    def delete(self, file: SalesFile) -> None:
        self._delete(file.file_id, "files", "texts", "records", "contents")

    def save_records(self, file_id: int, sales: Sales, *, add: bool) -> None:
        if not add:
            self._delete(file_id, "texts", "records")
        query = "SELECT field, count(*) FROM sales.texts WHERE file_id = ? GROUP BY field"
        starts = dict.fromkeys(sales.texts, 0) | dict(self.db.execute(query, [file_id]).fetchall())
        for field, texts in sales.texts.items():
            numbered = texts.select("text", field=pl.lit(field)).with_row_index("code", starts[field])
            append(self.db, "sales.texts", numbered, file_id=file_id)
        records = sales.records.drop("file").with_columns(pl.col(field) + starts[field] for field in sales.texts)
        append(self.db, "sales.records", records, file_id=file_id)

    def load(self, files: Sequence[SalesFile]) -> Sales:
        """DuckDB returns records in the order of insertion, which keeps those of a row together."""
        ids = np.array([file.file_id for file in files])
        positions = np.zeros(ids.max() + 1, dtype=np.uint32)
        positions[ids] = np.arange(len(ids))
        wanted = f"file_id IN ({', '.join(map(str, ids))})"

        def by_file(query: str) -> pl.DataFrame:
            frame = pl.DataFrame(self.db.sql(query))
            frame = frame.select(pl.exclude("file_id"), file=pl.Series(positions[frame["file_id"].to_numpy()]))
            return (frame if frame["file"].is_sorted() else frame.sort("file", maintain_order=True)).rechunk()

        mapped = [field for field in MAPPED_FIELDS if any(file.has(field) for file in files)]
        columns = ["file_id", "line", "starts_row", *FIELDS, *(f"coalesce({field}, 0) AS {field}" for field in mapped)]
        for column in ("line_id", "second"):
            if self.db.sql(f"SELECT 1 FROM sales.records WHERE {column} IS NOT NULL LIMIT 1").fetchall():
                columns.append(column)
        records = by_file(f"SELECT {', '.join(columns)} FROM sales.records WHERE {wanted}")
        texts = {}
        for field in (*FIELDS, *mapped):
            query = f"SELECT file_id, text FROM sales.texts WHERE field = '{field}' AND {wanted}"
            if field in mapped and (lacking := [file.file_id for file in files if not file.has(field)]):
                query += f" UNION ALL SELECT unnest({lacking}), ''"
            texts[field] = by_file(query)
            starts = np.searchsorted(texts[field]["file"].to_numpy(), np.arange(len(ids))).astype(np.uint32)
            if starts.any():
                records = records.with_columns(pl.col(field) + pl.Series(starts[records["file"].to_numpy()]))
        return Sales(tuple(files), records, texts)

    def keep_content(self, file_id: int, source: Source, kept_bytes: int) -> None:
        start = 0
        for block in source.blocks():
            if new := block[max(0, kept_bytes - start) :]:
                row = [file_id, max(start, kept_bytes), zlib.compress(new, 1)]
                self.db.execute("INSERT INTO sales.contents VALUES (?, ?, ?)", row)
            start += len(block)

    def content(self, file: SalesFile, at_least: int) -> bytes:
        query = "SELECT deflated FROM sales.contents WHERE file_id = ? AND start < ? ORDER BY start"
        blocks = self.db.execute(query, [file.file_id, at_least]).fetchall()
        return b"".join(zlib.decompress(block) for (block,) in blocks)

    def replace_set_aside(self, rows: pl.DataFrame | None) -> None:
        self.db.execute("DELETE FROM sales.set_aside")
        if rows is not None:
            append(self.db, "sales.set_aside", rows)

    def set_aside(self) -> pl.DataFrame:
        """The sales rows that the latest validation set aside, even if it failed."""
        return pl.DataFrame(self.db.sql("SELECT file, line, reason FROM sales.set_aside"))

    def _delete(self, file_id: int, *tables: str) -> None:
        for table in tables:
            self.db.execute(f"DELETE FROM sales.{table} WHERE file_id = ?", [file_id])
