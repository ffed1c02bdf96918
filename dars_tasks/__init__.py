"""Dependency-aware release planning, from frames to plans, with no server and no files."""

from typing import TYPE_CHECKING, Any

from .domain.findings import DarsWarning, InputError

if TYPE_CHECKING:
    from .api import Result, plan

__all__ = ["DarsWarning", "InputError", "Result", "plan"]


def __getattr__(name: str) -> Any:
    """Import `plan` and `Result`, and with them the solvers, on first use, so that other commands start quickly."""
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
