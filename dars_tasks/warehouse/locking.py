"""The lock that lets one process at a time write to an output folder, and who holds it."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ..domain.findings import DarsError, TransientError, bad_input
from ..domain.progress import Progress

_SECONDS_BETWEEN_TRIES = 0.05
_HOLDER_FILE = ".holder"


@contextmanager
def locked(out: Path, who: str, progress: Progress | None) -> Iterator[None]:
    """Hold the output folder's lock, waiting for it if need be. Without `progress`, raise instead of waiting.

    The system releases the lock however its holder dies. `who` describes the holder to those who wait.
    """
    require_usable_name(out)
    lock = FileLock(out / ".lock", thread_local=False)
    holder_file = out / _HOLDER_FILE
    try:
        out.mkdir(parents=True, exist_ok=True)
        if not _try_to_acquire(lock):
            if progress is None:
                raise TransientError(f"{out} is in use by {_describe_holder(out)}.")
            progress(f"waiting for another run of this project to end: the lock is held by {_describe_holder(out)}")
            _wait_for(lock, out)
    except OSError as error:
        message = f"Cannot write here: {error.strerror}. Choose another folder with --out."
        raise bad_input("output", message, str(out)) from None
    try:
        with suppress(OSError):
            holder_file.write_text(json.dumps([os.getpid(), who, datetime.now(UTC).timestamp()]))
        yield
    finally:
        with suppress(OSError):
            holder_file.unlink()
        lock.release()


def _try_to_acquire(lock: BaseFileLock) -> bool:
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    return True


def _wait_for(lock: BaseFileLock, out: Path) -> None:
    """Wait for the lock. A blocking `acquire` would make the folder again if it were moved meanwhile."""
    while True:
        time.sleep(_SECONDS_BETWEEN_TRIES)
        if not out.is_dir():
            raise DarsError(f"{out} was moved or deleted while this run waited for it. Run again in its new place.")
        if _try_to_acquire(lock):
            return


def require_usable_name(out: Path) -> None:
    """Refuse an output folder whose path DuckDB would misread.

    It takes what follows a ? for a web query and misplaces its log, and it takes a backslash for a slash.
    """
    real_path = os.path.realpath(out)
    for character in {"?", "\\"} - {os.sep}:
        if character in real_path:
            message = (
                f"DuckDB cannot write to a path with '{character}'. Rename the folder, or name another with --out."
            )
            raise bad_input("output", message, real_path)


def _describe_holder(out: Path) -> str:
    """Describe the lock's holder, from the file in which each holder names itself."""
    try:
        pid, who, since = json.loads((out / _HOLDER_FILE).read_text())
    except (OSError, ValueError):
        return "another program"
    return f"{who} (process {pid}) since {datetime.fromtimestamp(since, UTC):%Y-%m-%d %H:%M:%S} UTC"
