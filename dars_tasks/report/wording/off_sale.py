"""Words the times at which requirements were off sale, for `dars check`."""

import polars as pl

from ..blocks import Block, Figure, TextTable

_MOST_LISTED = 40
_EVENTS = {"launch": "before its launch", "outage": "outage", "withdrawal": "withdrawn"}


def describe_off_sale(off_sale: pl.DataFrame | None, *, counts_on_sale: bool) -> list[Block]:
    """List the longest of these rows of `off_sale`. They are None if the project does not look for any."""
    if off_sale is None:
        return []
    blocks: list[Block] = []
    if counts_on_sale:
        blocks.append("The probabilities follow each requirement's share of the orders while it was on sale.")
    if off_sale.is_empty():
        return [*blocks, "Every requirement counts as on sale throughout the sales."]
    days = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1
    longest = off_sale.with_columns(days=days).sort("days", descending=True, maintain_order=True).head(_MOST_LISTED)
    rows = [
        (id_, _EVENTS[event], str(first_day), str(last_day), Figure(f"{length:,}"), source)
        for id_, event, first_day, last_day, source, length in longest.rows()
    ]
    blocks.append(TextTable(("Off sale", "Why", "From", "Until", "Days", "Source"), rows))
    if len(off_sale) > len(rows):
        blocks.append(f"These are the longest of {len(off_sale):,} times off sale. --json lists them all.")
    if (off_sale["source"] == "inferred").any():
        blocks.append(
            "An inferred time is a gap in the sales that is too long for chance. To correct one, state the "
            "requirement's periods on sale in a table, as [demand] path."
        )
    return blocks
