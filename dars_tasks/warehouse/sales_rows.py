"""Coded sales records and the rows set aside, into the warehouse and out again."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..sales.coding import FIELDS, Coded
from ..sales.records import Sales
from .connection import Connection, append
from .sales_files import Entry


def add_records(db: Connection, file_id: int, coded: Coded) -> None:
    """Add to whatever the file has already."""
    query = "SELECT field, count(*) FROM sales.texts WHERE file_id = ? GROUP BY field"
    starts = dict.fromkeys(FIELDS, 0) | dict(db.execute(query, [file_id]).fetchall())
    owner = pl.lit(file_id).alias("file_id")
    for field, texts in coded.texts.items():
        numbered = texts.to_frame("text").with_row_index("code", starts[field])
        append(db, "sales.texts", numbered.with_columns(owner, field=pl.lit(field)))
    append(db, "sales.records", coded.records.with_columns(owner, *(pl.col(field) + starts[field] for field in FIELDS)))


def delete_records(db: Connection, file_id: int) -> None:
    for table in ("texts", "records"):
        db.execute(f"DELETE FROM sales.{table} WHERE file_id = ?", [file_id])


def load_sales(db: Connection, entries: Sequence[Entry]) -> Sales:
    """These files' records. DuckDB returns them in the order of insertion, which keeps a row's records together."""
    ids = np.array([entry.file_id for entry in entries])
    positions = np.zeros(ids.max() + 1, dtype=np.uint32)
    positions[ids] = np.arange(len(ids))
    wanted = f"file_id IN ({', '.join(map(str, ids))})"

    def by_file(query: str) -> pl.DataFrame:
        frame = pl.DataFrame(db.sql(query))
        frame = frame.select(pl.exclude("file_id"), file=pl.Series(positions[frame["file_id"].to_numpy()]))
        return (frame if frame["file"].is_sorted() else frame.sort("file", maintain_order=True)).rechunk()

    has_ids = any("line_id" in entry.file.summary.columns for entry in entries)
    records = by_file(f"SELECT * {'' if has_ids else 'EXCLUDE (line_id)'} FROM sales.records WHERE {wanted}")
    texts = {}
    for field in FIELDS:
        texts[field] = by_file(f"SELECT file_id, text FROM sales.texts WHERE field = '{field}' AND {wanted}")
        starts = np.searchsorted(texts[field]["file"].to_numpy(), np.arange(len(ids))).astype(np.uint32)
        if starts.any():
            records = records.with_columns(pl.col(field) + pl.Series(starts[records["file"].to_numpy()]))
    return Sales(tuple(entry.file for entry in entries), records, texts)


def replace_set_aside(db: Connection, rows: pl.DataFrame | None) -> None:
    db.execute("DELETE FROM sales.set_aside")
    if rows is not None:
        append(db, "sales.set_aside", rows)


def load_set_aside(db: Connection) -> pl.DataFrame:
    """The sales rows that the latest validation set aside, even if it failed."""
    return pl.DataFrame(db.sql("SELECT file, line, reason FROM sales.set_aside"))
