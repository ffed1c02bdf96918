"""How a long stage says how far it has come, without knowing who listens."""

from collections.abc import Callable

Progress = Callable[[str], None]
PROGRESS_LOGGER = "dars.progress"  # carries the lines from a run, and from its workers, to the terminal


def silent(message: str) -> None:
    """Ignore a progress line. This is the listener where none is given."""
