"""What a run keeps about itself beside the warehouse, until it has been stored and its failure announced.

A run may end without the warehouse: killed, out of time while another holds the lock, or with bad settings. So each
has a folder `.run-ID`, from which a later process can tell what became of it. Its supervisor holds `lock` while
it lives, and the run appends to `log`.
The marks are empty files, which can still be made on a full disk.
"""

import json
import os
import shutil
import signal
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self

from filelock import BaseFileLock, FileLock, Timeout

from ..domain.findings import DarsError

Kind = Literal["full", "mining", "selection", "what-if", "backtest"]
Mark = Literal["announced", "published"]

FIRST_STAGE = "start"


def now() -> str:
    return datetime.now(UTC).isoformat()


def name_of(kind: Kind) -> str:
    return {"full": "run", "what-if": "what-if", "backtest": "backtest"}.get(kind, f"{kind} run")


def killed(stage: str) -> str:
    return f"The run was killed, or could write nothing more, at the stage '{stage}'."


@dataclass(eq=False)
class Attempt:
    kind: Kind
    started_at: str = field(default_factory=now)  # also identifies its row in `runs`
    settings: str = "{}"
    timeout: float | None = None
    needs_row: bool = True  # even if it never opens the warehouse
    flow_run_id: str | None = None
    run_id: int | None = None
    stage: str = FIRST_STAGE
    obstacle: str | None = None  # what it is waiting for
    completed: bool = False  # its results are published
    error: str | None = None
    finished_at: str | None = None

    def __post_init__(self) -> None:
        self.folder: Path | None = None  # None if nothing can be written
        self.on_note: Callable[[dict[str, object]], None] | None = None
        self._marks: set[Mark] = set()
        self._lock: BaseFileLock | None = None

    def begin(self, out: Path) -> None:
        with suppress(OSError):
            self.folder = out / f".run-{uuid.uuid4().hex[:12]}"
            self.folder.mkdir(parents=True)
            self._lock = FileLock(self.folder / "lock", thread_local=False)
            self._lock.acquire()
            self.note(**{each.name: getattr(self, each.name) for each in fields(self)})

    def __getstate__(self) -> dict[str, object]:
        """A copy for the child process can write to the log, but the lock stays with the supervisor."""
        return vars(self) | {"_lock": None}

    def update(self, changes: Mapping[str, object]) -> None:
        """Take over changes that another process has noted."""
        vars(self).update(changes)

    def note(self, **changes: object) -> None:
        """Change these fields, and append the change to the log."""
        self.update(changes)
        if self.folder:
            with suppress(OSError), (self.folder / "log").open("a", encoding="ascii") as log:
                log.write(f"\n{json.dumps(changes)}")
        if self.on_note:
            self.on_note(changes)

    def fail(self, error: BaseException, *, was_killed: bool = False) -> None:
        """Note the first reason why the run ended, and have the error say what state that leaves."""
        if self.error is None:
            self.note(error=failure_reason(error), finished_at=None if was_killed else now())
            if self.run_id:
                error.add_note(self.outcome())

    def mark(self, mark: Mark) -> None:
        """Note that the failure has been announced or published. Once it is both, the folder is removed."""
        self._marks.add(mark)
        if self.folder:
            with suppress(OSError):
                (self.folder / mark).touch()
        if self.has("announced") and self.has("published"):
            self.remove()

    def has(self, mark: Mark) -> bool:
        """Say whether this process or another has set the mark."""
        if mark in self._marks:
            return True
        return self.folder is not None and os.path.exists(self.folder / mark)  # noqa: PTH110 - it never raises

    def claim(self, reason: str = "") -> bool:
        """Take over from its process. False if that still lives, or another has taken over."""
        assert self.folder
        lock = FileLock(self.folder / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except (Timeout, OSError):
            return False
        self._lock = lock
        if not self._read():  # it has ended meanwhile, or never began
            self.remove()
            return False
        if self.error is None:
            self.note(error=f"{killed(self.stage)} {reason}".strip())
        return True

    def release(self) -> None:
        lock, self._lock = self._lock, None
        if lock:
            lock.release()

    def remove(self) -> None:
        if self.folder:
            with suppress(OSError):
                (self.folder / "log").unlink()  # first, or a kill could leave it without its marks
            self.release()
            shutil.rmtree(self.folder, ignore_errors=True)

    def timed_out(self) -> str:
        said = f"The run timed out after {self.timeout:g} seconds, at the stage '{self.stage}'"
        if self.obstacle:
            return f"{said}, {self.obstacle}. Let that end or stop it, or raise execution.timeout."
        return f"{said}. Look for an input or a worker that does not answer, or raise execution.timeout."

    def outcome(self) -> str:
        """The state that its failure leaves."""
        run = f"Run {self.run_id}" if self.run_id else "The run"
        if self.completed:
            return f"{run} is stored, but the stage '{self.stage}' failed."
        return f"{run} failed at the stage '{self.stage}'. Earlier results stand. Mend this and run it again."

    @classmethod
    def find(cls, out: Path) -> list[Self]:
        """Those of live runs too, the oldest first."""
        found = []
        with suppress(OSError):
            for folder in out.glob(".run-*"):
                found.append(cls("full"))
                found[-1].folder = folder
                found[-1]._read()
        return sorted(found, key=lambda attempt: attempt.started_at)

    def _read(self) -> bool:
        assert self.folder
        entries = []
        with suppress(OSError):
            for line in (self.folder / "log").read_bytes().splitlines():
                with suppress(ValueError):  # cut short
                    entries.append(json.loads(line))
        for entry in entries:
            vars(self).update(entry)
        return bool(entries) and "kind" in entries[0]


def failure_reason(error: BaseException) -> str:
    """Word an error for the column `error` of `runs`."""
    if getattr(error, "signal", None) == signal.SIGTERM:
        return "The run was stopped by SIGTERM."
    if isinstance(error, DarsError) or (isinstance(error, KeyboardInterrupt) and error.args):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
