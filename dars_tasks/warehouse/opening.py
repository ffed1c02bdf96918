"""Opening the private warehouse, one writer at a time."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from ..domain.findings import DarsError, PassingError, bad_input
from ..domain.progress import Progress, silent
from .connection import Connection, connect
from .migrations import migrate
from .publishing import adopt_published_runs

WAREHOUSE = "warehouse.duckdb"


@contextmanager
def open_warehouse(out: Path, progress: Progress = silent) -> Iterator[Connection]:
    """Wait for any other run to end. The system releases the lock when its holder dies, however it dies."""
    file = out / WAREHOUSE
    _require_usable_name(out)
    with ExitStack() as stack:
        lock = FileLock(out / ".lock", thread_local=False)
        try:
            out.mkdir(parents=True, exist_ok=True)
            stack.enter_context(lock.acquire(blocking=False))
        except Timeout:
            progress("waiting for another run of this project to end")
            stack.enter_context(lock.acquire())
        except OSError as error:
            message = f"Cannot write here: {error.strerror}. Choose another folder with --out."
            raise bad_input("output", message, str(out)) from None
        try:
            if not file.exists():
                _create(file)
            db = stack.enter_context(connect(file))
            migrate(db, file, private=True)
            adopt_published_runs(db, out)
        except duckdb.Error as error:
            if "Conflicting lock" in str(error) or "Could not set lock" in str(error):
                raise PassingError(
                    f"Another program has {file} open. Close it, and query results.duckdb instead."
                ) from None
            remedy = "If the disk is full, free some space. If the file is damaged, restore it or move it away."
            raise DarsError(f"{file} cannot be opened. {remedy} ({error})") from None
        yield db


@contextmanager
def scratch_warehouse() -> Iterator[Connection]:
    """An empty warehouse that is gone afterwards."""
    with tempfile.TemporaryDirectory(prefix="dars-") as folder, open_warehouse(Path(folder)) as db:
        yield db


def _require_usable_name(out: Path) -> None:
    """DuckDB takes what follows a ? for a web query and misplaces its log, and takes a backslash for a slash."""
    real = os.path.realpath(out)
    for sign in {"?", "\\"} - {os.sep}:
        if sign in real:
            message = (
                f"DuckDB cannot write to a path that holds '{sign}'. Rename the folder, or name another with --out."
            )
            raise bad_input("output", message, real)


def _create(file: Path) -> None:
    """A file cut short while its header is written would never open again, so it gets its name only when whole."""
    new = file.with_name(".new.duckdb")
    new.unlink(missing_ok=True)
    connect(new).close()
    new.chmod(0o600)  # it will hold customer data
    file.with_name(f"{file.name}.wal").unlink(missing_ok=True)
    new.replace(file)
