"""The track record as it is stored and shown."""

from dataclasses import dataclass

import polars as pl

TRACK_RECORD = pl.Schema(
    {
        "verdict": pl.String,
        **dict.fromkeys(("events", "tested_events"), pl.Int64),
        **dict.fromkeys(("slope", "slope_low", "slope_high", "skill"), pl.Float64),
        "tested_launches": pl.Int64,
        **dict.fromkeys(("launch_slope", "launch_slope_low", "launch_slope_high"), pl.Float64),
    }
)
MINED_DAYS = dict.fromkeys(("mined_from", "mined_until"), pl.Date)
TRACK_EVENTS = pl.Schema(
    {
        **dict.fromkeys(("requirement", "depends_on"), pl.Int64),
        "event": pl.String,
        **dict.fromkeys(("first_day", "last_day"), pl.Date),
        **MINED_DAYS,
        **dict.fromkeys(("strength", "expected", "foretold"), pl.Float64),
        "seen": pl.Int64,
    }
)


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """How the losses that were foretold compare with what happened. Without rows, none was made."""

    summary: pl.DataFrame  # the one row of the table `track_record`
    events: pl.DataFrame  # the rows of `track_events`, with the requirements by position

    @classmethod
    def none(cls) -> "TrackRecord":
        """Return the record of a model for which none was made."""
        return cls(pl.DataFrame(schema=TRACK_RECORD), pl.DataFrame(schema=TRACK_EVENTS))
