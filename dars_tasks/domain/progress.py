"""How a long stage says how far it has come, without knowing who listens."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The default listener."""
