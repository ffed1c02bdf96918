"""Opening the private warehouse, one writer at a time."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from ..domain.findings import DarsError, TransientError
from ..domain.progress import Progress, silent
from .connection import Connection, OpenFailure, classify_open_failure, connect, write_ahead_log
from .locking import locked
from .migrations import migrate
from .packing import pack_older_models
from .publishing import adopt_published_runs

WAREHOUSE = "warehouse.duckdb"


@contextmanager
def open_warehouse(out: Path, progress: Progress | None = silent, who: str = "DARS") -> Iterator[Connection]:
    """Take the output folder's lock and open its warehouse, which is created or brought up to date if need be.

    If another run holds the lock, wait for it to end, or without `progress` raise. `who` describes this process to
    those who wait for it.
    """
    file = out / WAREHOUSE
    with locked(out, who, progress), ExitStack() as stack:
        try:
            if not file.exists():
                _create(file)
            db = stack.enter_context(_connect_privately(file))
            migrate(db, file, private=True)
            adopt_published_runs(db, out)
            pack_older_models(db)
        except (duckdb.Error, OSError) as error:
            if classify_open_failure(error, file) is OpenFailure.LOCKED:
                raise TransientError(
                    f"Another program has {file} open. Close it, and query results.duckdb instead."
                ) from None
            remedy = "If the disk is full, free some space. If the file is damaged, restore it or move it away."
            raise DarsError(f"{file} cannot be opened. {remedy} ({error})") from None
        yield db


@contextmanager
def scratch_warehouse() -> Iterator[Connection]:
    """Open an empty warehouse in a temporary folder, which is deleted afterwards."""
    with tempfile.TemporaryDirectory(prefix="dars-") as folder, open_warehouse(Path(folder)) as db:
        yield db


@contextmanager
def _connect_privately(file: Path) -> Iterator[Connection]:
    """Open the warehouse so that only its owner can read the log, and the folder that large queries spill into.

    DuckDB would let anyone read them, so they are made before it needs them.
    """
    log = write_ahead_log(file)
    spill = file.with_name(f"{file.name}.tmp")
    try:
        with connect(file) as db:
            db.execute("SET GLOBAL checkpoint_threshold = '1TB'")  # a checkpoint before closing would make a new log
            log.touch(0o600)
            log.chmod(0o600)
            shutil.rmtree(spill, ignore_errors=True)
            spill.mkdir(0o700)
            yield db
    finally:
        with suppress(OSError):
            spill.rmdir()
        with suppress(OSError):
            if not log.stat().st_size:
                log.unlink()


def _create(file: Path) -> None:
    """Create an empty database that only its owner can read.

    A file cut short while its header is written would never open again, so it gets its name only when it is whole.
    """
    new = file.with_name(".new.duckdb")
    new.unlink(missing_ok=True)
    connect(new).close()
    new.chmod(0o600)  # it will hold customer data
    write_ahead_log(file).unlink(missing_ok=True)
    new.replace(file)
