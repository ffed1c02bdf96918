"""The lock that lets one process at a time write to an output folder, and who holds it."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ..domain.findings import PassingError, bad_input
from ..domain.progress import Progress


@contextmanager
def locked(out: Path, who: str, progress: Progress | None) -> Iterator[None]:
    """Wait for the lock; without `progress`, raise instead. The system releases it however its holder dies."""
    require_usable_name(out)
    lock, card = FileLock(out / ".lock", thread_local=False), out / ".holder"
    with ExitStack() as stack:
        try:
            out.mkdir(parents=True, exist_ok=True)
            stack.enter_context(lock.acquire(blocking=False))
        except Timeout:
            if progress is None:
                raise PassingError(f"{out} is in use by {_holder(out)}.") from None
            progress(f"waiting for another run of this project to end: the lock is held by {_holder(out)}")
            stack.enter_context(lock.acquire())
        except OSError as error:
            message = f"Cannot write here: {error.strerror}. Choose another folder with --out."
            raise bad_input("output", message, str(out)) from None
        with suppress(OSError):
            stack.callback(_remove, card)
            card.write_text(json.dumps([os.getpid(), who, datetime.now(UTC).timestamp()]))
        yield


def require_usable_name(out: Path) -> None:
    """DuckDB takes what follows a ? for a web query and misplaces its log, and takes a backslash for a slash."""
    real = os.path.realpath(out)
    for sign in {"?", "\\"} - {os.sep}:
        if sign in real:
            message = f"DuckDB cannot write to a path with '{sign}'. Rename the folder, or name another with --out."
            raise bad_input("output", message, real)


def _holder(out: Path) -> str:
    """DARS leaves a card, which a kill leaves behind. Linux knows of any holder, such as a backup under `flock`."""
    actual = _locking_process(out / ".lock")
    with suppress(OSError, ValueError):
        pid, who, since = json.loads((out / ".holder").read_text())
        if actual in (None, pid):
            return f"{who} (process {pid}) since {_time(since)}"
    if actual is None:
        return "another program"
    with suppress(OSError, ValueError, IndexError):
        name, _, status = Path(f"/proc/{actual}/stat").read_text().partition("(")[2].rpartition(")")
        age = float(Path("/proc/uptime").read_text().split()[0]) - int(status.split()[19]) / os.sysconf("SC_CLK_TCK")
        return f"{name} (process {actual}), running since {_time(datetime.now(UTC).timestamp() - age)}"
    return f"process {actual}"


def _locking_process(lock: Path) -> int | None:
    with suppress(OSError, ValueError):
        inode = lock.stat().st_ino
        for line in Path("/proc/locks").read_text().splitlines():
            _, kind, _, _, pid, file, *_ = line.split()
            if kind == "FLOCK" and file.endswith(f":{inode}") and int(pid) > 0:
                return int(pid)
    return None


def _time(timestamp: float) -> str:
    return f"{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()
