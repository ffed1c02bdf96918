"""The settings of the table of today's tiers."""

from pydantic import Field

from .reading import TableSettings


class TodaySettings(TableSettings):
    """The section `[today]`: where the tiers as they are sold now are listed, and how many moves to look for."""

    moves: int = Field(
        default=10,
        ge=0,
        le=1000,
        description="Each run finds the best plan within one move of today's tier, within two, and so on up to this "
        "many. A move is one requirement added or dropped, so a swap is two. 0 lists none.",
    )
