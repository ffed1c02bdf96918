"""Where the present packaging is."""

from pydantic import Field

from .reading import TableSettings


class TodaySettings(TableSettings):
    moves: int = Field(default=10, ge=0, le=1000)
    """Each run finds the best one change from today, the best two, and so on up to this many."""
