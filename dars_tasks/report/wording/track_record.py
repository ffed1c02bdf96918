"""Words the track record: whether the losses that earlier sales foretold came true."""

from typing import Literal

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted
from ..blocks import Figure, TextTable, count, share

Outcome = Literal["good", "warning", "untested"]

METHOD = (
    "Expected is the orders that the linked items would have had with no dependency, by the 25 days on either "
    "side and the trend of the others. No strength was mined from the gap that tests it. A gap that is "
    "inferred may also be a season, the end of a promotion or a new article number, and weeks say little of years."
)
_PREFER_SBK = 'Prefer the sbk plan, which ignores dependencies: set selection.methods = ["sbk"].'


def summary_of(snapshot: RunSnapshot) -> Row | None:
    """Return the run's row of `track_record`, or None if it made none."""
    return next(iter(snapshot.table("track_record").to_dicts()), None)


def came_true(snapshot: RunSnapshot) -> bool:
    """Tell whether the run's track record supports calling its mined dependencies losses."""
    record = summary_of(snapshot)
    return record is not None and record["verdict"] == "came true"


def assess(snapshot: RunSnapshot) -> tuple[Outcome, str, str]:
    """Return the outcome, headline and detail for "How sure is it?"."""
    record = summary_of(snapshot)
    if record is None:
        detail = "The mined dependencies are associations, and have not been held against a real outage."
        settings = snapshot.run["settings"]
        if not (settings["dependencies"]["track_record"] or snapshot.requirements["entitled"].count()):
            detail += " With dated sales, set dependencies.track_record = true."
        return "untested", "No track record", detail
    if not record["tested_events"]:
        detail = "The sales show no outage or withdrawal."
        if record["events"]:
            detail = f"The sales show {_gaps(record['events'])}, but none that tests a dependency mined before it."
        return "untested", "Too little evidence that the losses come true", detail
    detail = f"In {_gaps(record['tested_events'])}, {fraction(snapshot, record, 'slope')}."
    if record["verdict"] == "came true":
        return "good", "The losses came true", detail
    if record["verdict"] == "did not come true":
        return "warning", "The losses did not come true", f"{detail} {_PREFER_SBK}"
    if record["verdict"] == "unclear":
        detail += " But a shared season or trend could explain that. Compare the sbk plan."
        return "warning", "The losses may have another cause", detail
    return "untested", "Too little evidence that the losses come true", detail


def fraction(snapshot: RunSnapshot, record: Row, column: str) -> str:
    """Word a slope of the track record, with its interval."""
    if record[f"{column}_low"] is None:
        return "the events fall in too few weeks to measure the losses"
    confidence = snapshot.run["settings"]["dependencies"]["confidence"]
    return (
        f"the losses were {share(record[column])} of the size foretold ({100 * confidence:g}% interval "
        f"{share(record[f'{column}_low'])} to {share(record[f'{column}_high'])})"
    )


def launch_sentences(snapshot: RunSnapshot, record: Row) -> list[str]:
    """Say how the launches turned out, if any was tested."""
    if not record["tested_launches"]:
        return []
    return [
        f"No earlier sales know a new {snapshot.noun}, so a launch is told backwards from later ones, and the verdict "
        f"leaves it out. Before {counted(record['tested_launches'], 'launch', 'launches')}, "
        f"{fraction(snapshot, record, 'launch_slope')}."
    ]


def by_event(snapshot: RunSnapshot) -> pl.DataFrame:
    """Sum the rows of `track_events` for each event, with the largest foretold change first."""
    events = snapshot.table("track_events").group_by(
        "depends_on", "event", "first_day", "last_day", maintain_order=True
    )
    totals = events.agg(pl.sum("expected", "foretold", "seen"), linked=pl.len())
    return totals.sort((pl.col("expected") - pl.col("foretold")).abs(), descending=True, maintain_order=True)


def event_table(events: pl.DataFrame, snapshot: RunSnapshot) -> TextTable:
    """Show for some rows of `by_event` what was off sale, and the orders of the requirements linked to it."""
    rows = [
        (
            snapshot.names[row["depends_on"]],
            row["event"],
            Figure(f"{row['first_day']} to {row['last_day']}"),
            *(count(round(row[column])) for column in ("linked", "expected", "foretold", "seen")),
        )
        for row in events.to_dicts()
    ]
    return TextTable(("Off sale", "Event", "Days", "Linked", "Expected", "Foretold", "Seen"), rows)


def _gaps(number: int) -> str:
    return counted(number, "past outage or withdrawal", "past outages and withdrawals")
