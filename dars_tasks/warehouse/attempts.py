"""A run's own record in the output folder, which lasts until the run is stored and its failure announced.

A run may end without the warehouse: killed, out of time while another holds the lock, or with bad settings. So each
has a folder `.run-ID`, from which a later process can tell what became of it:

    lock        Held by the supervisor while it lives. If it is free and the log has no error, the run was killed.
    log         A JSON object per line. The first has every field of `Attempt`, and each later one those that changed.
    announced   A mark: the alert has been sent, or none is wanted.
    published   A mark: the published results show the failure, or there is nothing to show.

The marks are empty files, which can still be made on a full disk. A later version of DARS may find the folder, so the
names of the fields and the marks must not change.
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

RunKind = Literal["full", "mining", "selection", "what-if", "backtest"]
Mark = Literal["announced", "published"]

FIRST_STAGE = "start"


def utc_timestamp() -> str:
    """Return the present time as the log holds it."""
    return datetime.now(UTC).isoformat()


def noun_for(kind: RunKind) -> str:
    """Return what messages call a run of this kind, such as "mining run"."""
    if kind == "full":
        return "run"
    if kind in ("what-if", "backtest"):
        return kind
    return f"{kind} run"


def killed_message(stage: str) -> str:
    """Word the error of a run that ended at this stage without giving a reason."""
    return f"The run was killed, or could write nothing more, at the stage '{stage}'."


@dataclass(eq=False)
class Attempt:
    """What is known of one run. Change the fields through `note`, which also logs them.

    Writing is done as far as the disk allows, and never raises.
    """

    kind: RunKind
    started_at: str = field(default_factory=utc_timestamp)  # also identifies its row in `runs`
    settings: str = "{}"  # as JSON
    timeout: float | None = None  # seconds
    timed_out: bool = False
    needs_row: bool = True  # its failure gets a row in `runs`, even if it never opens the warehouse
    flow_run_id: str | None = None
    run_id: int | None = None
    stage: str = FIRST_STAGE
    obstacle: str | None = None  # what it is waiting for
    completed: bool = False  # its results are published
    error: str | None = None
    finished_at: str | None = None  # when it failed; None if it was killed

    def __post_init__(self) -> None:
        self.folder: Path | None = None  # None if nothing can be written
        self.on_note: Callable[[dict[str, object]], None] | None = None
        self._marks: set[Mark] = set()
        self._lock: BaseFileLock | None = None

    def begin(self, out: Path) -> None:
        """Make the attempt's folder in the output folder, take its lock, and log every field."""
        with suppress(OSError):
            self.folder = out / f".run-{uuid.uuid4().hex[:12]}"
            self.folder.mkdir(parents=True)
            self._lock = FileLock(self.folder / "lock", thread_local=False)
            self._lock.acquire()
            self.note(**{each.name: getattr(self, each.name) for each in fields(self)})

    def __getstate__(self) -> dict[str, object]:
        """Pickle all but the lock. The child process can write to the log, but the lock stays with the supervisor."""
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
        if self.error is not None:
            return
        finished_at = None if was_killed else utc_timestamp()
        self.note(error=failure_reason(error), finished_at=finished_at)
        if self.run_id:
            error.add_note(self.describe_outcome())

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
        """Take the attempt over from its dead supervisor, and note that it was killed if it has no error.

        Return False if the supervisor still lives, another process has taken over, or nothing is left to take over.
        `reason` is added to the error.
        """
        assert self.folder
        lock = FileLock(self.folder / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except (Timeout, OSError):
            return False
        self._lock = lock
        if not self._read_log():  # it has ended meanwhile, or never began
            self.remove()
            return False
        if self.error is None:
            self.note(error=f"{killed_message(self.stage)} {reason}".strip())
        return True

    def release(self) -> None:
        """Release the attempt's lock, if this process holds it."""
        lock, self._lock = self._lock, None
        if lock:
            lock.release()

    def remove(self) -> None:
        """Delete the attempt's folder, once nothing is left to store or announce."""
        if self.folder:
            with suppress(OSError):
                (self.folder / "log").unlink()  # first, or a kill could leave it without its marks
            self.release()
            shutil.rmtree(self.folder, ignore_errors=True)

    def timeout_message(self) -> str:
        """Word the error for a run that ran out of time, with what it was waiting for."""
        summary = f"The run timed out after {self.timeout:g} seconds, at the stage '{self.stage}'"
        if self.obstacle:
            return f"{summary}, {self.obstacle}. Let that end or stop it, or raise execution.timeout."
        return f"{summary}. Look for an input or a worker that does not answer, or raise execution.timeout."

    def describe_outcome(self) -> str:
        """Word the state that the run's failure leaves."""
        run = "The run"
        if self.run_id:
            run = f"Run {self.run_id}"
        if self.completed:
            return f"{run} is stored, but the stage '{self.stage}' failed."
        return f"{run} failed at the stage '{self.stage}'. Earlier results stand. Mend this and run it again."

    @classmethod
    def find(cls, out: Path) -> list[Self]:
        """Return the attempts in an output folder, the oldest first. Those of live runs are among them."""
        attempts = []
        with suppress(OSError):
            for folder in out.glob(".run-*"):
                attempt = cls("full")  # until its log tells the kind
                attempt.folder = folder
                attempt._read_log()
                attempts.append(attempt)
        return sorted(attempts, key=lambda attempt: attempt.started_at)

    def _read_log(self) -> bool:
        """Set the fields from the log, and return whether it has the first entry, which `begin` writes."""
        assert self.folder
        entries = []
        with suppress(OSError):
            for line in (self.folder / "log").read_bytes().splitlines():
                with suppress(ValueError):  # cut short
                    entries.append(json.loads(line))
        for entry in entries:
            self.update(entry)
        return bool(entries) and "kind" in entries[0]


def failure_reason(error: BaseException) -> str:
    """Word an error for the column `error` of `runs`."""
    if getattr(error, "signal", None) == signal.SIGTERM:
        return "The run was stopped by SIGTERM."
    if isinstance(error, DarsError) or (isinstance(error, KeyboardInterrupt) and error.args):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
