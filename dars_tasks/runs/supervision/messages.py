"""What a supervisor and its child process send each other through their pipes."""

import pickle
from dataclasses import dataclass
from typing import IO, Any


@dataclass(frozen=True)
class WorkOrder:
    """The one message from the parent: what to do, and in which surroundings."""

    pickled_work: bytes  # unpickled only once `import_path` is in place
    timeout: float
    import_path: list[str]
    environment: dict[str, str]


@dataclass(frozen=True)
class WorkStarted:
    """The child has loaded its libraries and begins the work."""


@dataclass(frozen=True)
class ProgressLine:
    """A line that says how far the work has come."""

    text: str


@dataclass(frozen=True)
class AttemptChanged:
    """The child has noted these fields of the run's attempt, such as its stage."""

    changes: dict[str, object]


@dataclass(frozen=True)
class Returned:
    """The work is done."""

    value: Any


@dataclass(frozen=True)
class Raised:
    """The work has failed. Pickling drops an error's traceback, so that comes as text."""

    error: BaseException
    traceback: str


@dataclass(frozen=True)
class PipeClosed:
    """The child's end of the pipe is closed, so the child has exited or was killed."""


ChildMessage = WorkStarted | ProgressLine | AttemptChanged | Returned | Raised | PipeClosed


def write_message(pipe: IO[bytes], message: object) -> None:
    """Send one message. It is pickled twice, so that a thread can receive it without importing what it holds."""
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


def read_pickled_message(pipe: IO[bytes]) -> bytes | None:
    """Wait for one message and return it still pickled. Returns None if the pipe closes before a whole one came."""
    try:
        message: bytes = pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        return None
    return message
