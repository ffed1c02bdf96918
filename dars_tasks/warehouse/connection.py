"""Opening DuckDB files the same way everywhere, and the small helpers that all the stores share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection

_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",  # so that DuckDB 1.4 clients open the files
}
_ROWS_FOR_SMALL_CACHE = 20_000_000  # fewer take no more than the limit anyway
_CACHE_MEGABYTES = 128
_MEGABYTES_PER_THREAD = 128  # each works on a row group of its own


class OpenFailure(Enum):
    """Why DuckDB could not open a file."""

    LOCKED = auto()  # another process has it open
    UNUSABLE_LOG = auto()  # the write-ahead log beside it cannot be replayed, as when it is another file's
    OTHER = auto()


def connect(path: Path | None = None) -> Connection:
    """Open a database file, or without a path a database in memory."""
    db = duckdb.connect(str(path or ":memory:"), config=_CONFIG)
    db.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    return db


def classify_open_failure(error: Exception, file: Path) -> OpenFailure:
    """Tell why opening or attaching a file failed.

    DuckDB raises the same IOException, without a code, for a lock, a foreign log and a damaged file. So only its text
    can tell, and this is the one function that reads it.
    """
    text = str(error).replace(str(file.resolve().parent), "")  # the folder's name may hold any words
    if "Conflicting lock" in text or "Could not set lock" in text:
        return OpenFailure.LOCKED
    if "WAL" in text:
        return OpenFailure.UNUSABLE_LOG
    return OpenFailure.OTHER


def write_ahead_log(file: Path) -> Path:
    """Return the path at which DuckDB logs the changes that are not yet in the file."""
    return file.with_name(f"{file.name}.wal")


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    """Commit the block's changes together, or none of them if it raises."""
    db.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # a fatal error has already ended the transaction
            db.rollback()
        raise
    db.commit()


@contextmanager
def small_cache(db: Connection, rows: int) -> Iterator[None]:
    """Keep DuckDB from holding on to all that it reads or writes, while very many rows pass through it."""
    if rows < _ROWS_FOR_SMALL_CACHE:
        yield
        return
    threads = fetch_value(db, "SELECT current_setting('threads')")
    db.execute(f"SET memory_limit = '{_CACHE_MEGABYTES + _MEGABYTES_PER_THREAD * threads}MB'")
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # an error may have ended the transaction
            db.execute("RESET memory_limit")


def fetch_value(db: Connection, query: str, *parameters: object) -> Any:
    """Run a query that gives one row of one column, and return that value."""
    return db.execute(query, list(parameters)).fetchall()[0][0]


def sql_string(text: object) -> str:
    """Quote a text as an SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def append(db: Connection, table: str, frame: pl.DataFrame, **constants: int) -> None:
    """Insert a frame into a table by column name, with a further column for each constant.

    It goes as an Arrow stream, which unlike the frame itself needs no pyarrow.
    """
    if not frame.is_empty():
        db.register("appended", frame.with_columns(**constants).__arrow_c_stream__())
        db.execute(f"INSERT INTO {table} BY NAME FROM appended")
        db.unregister("appended")
