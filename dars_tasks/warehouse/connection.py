"""Opening DuckDB files the same way everywhere."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection

_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",  # so that DuckDB 1.4 clients open the files
}


def connect(path: Path | None = None) -> Connection:
    """Open a database file, or one in memory."""
    db = duckdb.connect(":memory:" if path is None else str(path), config=_CONFIG)
    db.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    return db


def log_of(file: Path) -> Path:
    """Where DuckDB keeps the changes that are not yet in the file."""
    return file.with_name(f"{file.name}.wal")


def discard_stale_log(file: Path, error: duckdb.Error) -> None:
    """A client that wrote to a file since replaced leaves a log beside the new one, which no client can then open."""
    if "WAL" in str(error).replace(str(file.resolve().parent), ""):
        with suppress(OSError):
            log_of(file).unlink()


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    db.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # a fatal error has already ended the transaction
            db.rollback()
        raise
    db.commit()


def literal(text: object) -> str:
    """An SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def append(db: Connection, table: str, frame: pl.DataFrame, **constants: int) -> None:
    """Insert a frame by column name. It goes as an Arrow stream, which unlike the frame itself needs no pyarrow."""
    if not frame.is_empty():
        db.register("appended", frame.with_columns(**constants).__arrow_c_stream__())
        db.execute(f"INSERT INTO {table} BY NAME FROM appended")
        db.unregister("appended")
