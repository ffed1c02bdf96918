"""Shows the track record: its verdict, a chart of the losses foretold against those seen, and the events."""

import polars as pl

from ...analysis.snapshot import RunSnapshot
from ..wording import track_record
from .drawing import Aside, ChartGrid, Listing, Part
from .plots import Plot, parity_plot

_MOST_EVENTS = 300  # listed and drawn, which keeps the page small
_GROUPS = 5  # of about equal evidence; a single link's loss is mostly noise


def track_record_parts(snapshot: RunSnapshot) -> list[Part]:
    """Return the section on the track record, which is empty if the run made none."""
    record = track_record.summary_of(snapshot)
    if record is None:
        return []
    _, headline, detail = track_record.assess(snapshot)
    parts: list[Part] = [f"{headline}. {detail}", *track_record.launch_sentences(snapshot, record)]
    events = track_record.by_event(snapshot).head(_MOST_EVENTS)
    if events.is_empty():
        return parts
    if record["slope"] is not None:
        links = snapshot.table("track_events").remove(event="launch").filter(pl.col("expected") > 0)
        parts += [
            ChartGrid([_event_plot(events.remove(event="launch")), _calibration_plot(links)]),
            "Points on the diagonal came true. If nothing depended on anything, they would scatter around a loss of 0.",
        ]
    return [*parts, Listing(track_record.event_table(events, snapshot), "events"), Aside(track_record.METHOD)]


def _event_plot(events: pl.DataFrame) -> Plot:
    points = events.select(x=pl.col("expected") - pl.col("foretold"), y=pl.col("expected") - pl.col("seen")).rows()
    return parity_plot("Orders lost in each outage or withdrawal", points, "Foretold", "Seen")


def _calibration_plot(links: pl.DataFrame) -> Plot:
    """Group the links by the share that they foretold, and plot each group's share seen against it."""
    expected = pl.col("expected")
    group = ((expected.cum_sum() - expected / 2) / expected.sum() * _GROUPS).floor()
    totals = (
        links.sort("strength")
        .group_by(group.alias("group"), maintain_order=True)
        .agg(pl.sum("expected", "foretold", "seen"))
    )
    points = totals.select(x=100 * (1 - pl.col("foretold") / expected), y=100 * (1 - pl.col("seen") / expected)).rows()
    return parity_plot("Percent of orders lost, from the weakest links to the strongest", points, "Foretold", "Seen")
