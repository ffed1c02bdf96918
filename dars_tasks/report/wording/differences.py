"""Words the differences between two runs: in the tiers, in the roadmap and in the inputs."""

from collections.abc import Mapping, Sequence

from ...analysis.changes import Changes, TierChange
from ...analysis.roadmap.slips import Slip
from ...domain.phrases import and_more
from ..blocks import Block, Heading, TextTable, amount
from .name_lists import names_cell
from .plan_groups import RELEASE_NOUNS, TIER_NOUNS, VALUE_CHANGE_COLUMNS, value_change_cells


def describe_changes(difference: Changes, most: int | None = None) -> list[Block]:
    """Show all that changed from one run to another. `most` caps each list."""
    blocks: list[Block] = [Heading(f"Changes from run {difference.before} to run {difference.after}")]
    tiers = [change for change in difference.tiers if change.tier not in difference.releases]
    if tiers:
        blocks.append(tier_changes(tiers, difference.names, most))
    return [*blocks, *release_changes(difference, most), _input_changes(difference, most)]


def tier_changes(tiers: Sequence[TierChange], names: Mapping[str, str], most: int | None = None) -> TextTable:
    """Show what entered and left each tier, and what that did to its value."""
    rows = [
        (
            change.tier,
            names_cell(change.entered, names, most),
            names_cell(change.left, names, most),
            *value_change_cells(change, TIER_NOUNS),
        )
        for change in tiers
    ]
    return TextTable(("Tier", "Entered", "Left", *VALUE_CHANGE_COLUMNS), rows)


def release_changes(difference: Changes, most: int | None = None) -> list[Block]:
    """Show what slipped and what that did to the value after each release, if either run has releases."""
    releases = [change for change in difference.tiers if change.tier in difference.releases]
    rows = [(change.tier, *value_change_cells(change, RELEASE_NOUNS)) for change in releases]
    blocks: list[Block] = []
    before = difference.weighted_before
    after = difference.weighted_after
    if before is not None and after is not None:
        rows.append(("Weighted", amount(before), amount(after), amount(after - before, signed=True)))
        blocks += slip_table(difference.slips, difference.names, most)
        if not difference.slips:
            blocks.append("Nothing slipped: every requirement keeps its release.")
    if rows:
        blocks.append(TextTable(("After release", *VALUE_CHANGE_COLUMNS), rows))
    return blocks


def slip_table(slips: Sequence[Slip], names: Mapping[str, str], most: int | None = None) -> list[Block]:
    """Show the requirements that changed their release, if there are any."""
    if not slips:
        return []
    rows: list[tuple[str, ...]] = [
        (names[slip.requirement], slip.change, slip.before or "-", slip.after or "-") for slip in slips[:most]
    ]
    if len(rows) < len(slips):
        rows.append((and_more(len(slips) - len(rows)), "", "", ""))
    return [TextTable(("Requirement", "Change", "Was in", "Now in"), rows)]


def _input_changes(difference: Changes, most: int | None) -> Block:
    inputs = difference.inputs
    if not inputs:
        return "No input or setting changed."
    rows = [(change.input, change.change) for change in inputs[:most]]
    if len(rows) < len(inputs):
        rows.append(("", f"{and_more(len(inputs) - len(rows))}; `dars diff` lists them all"))
    return TextTable(("Input", "Change"), rows)
