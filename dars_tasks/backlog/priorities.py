"""Turning words in the column `value`, such as a tracker's priorities, into numbers."""

import math
import re
from collections.abc import Mapping

import polars as pl

from ..domain.phrases import listed
from ..formats.spelling import quote_cell
from ..formats.vocabulary import mark_key, words
from .small_table import SmallTable

# Each step doubles the value, so that a priority outweighs the usual difference between two estimates.
PRIORITY_SCALES: tuple[dict[str, int], ...] = (
    {"Highest": 16, "High": 8, "Medium": 4, "Low": 2, "Lowest": 1},
    {"Blocker": 32, "Critical": 16, "Major": 8, "Minor": 2, "Trivial": 1},
    {"P0": 32, "P1": 16, "P2": 8, "P3": 4, "P4": 2, "P5": 1},
    {"Must": 16, "Should": 4, "Could": 1},
)
MIDDLE_VALUE = 4
_SYNONYMS = {"showstopper": 32, "urgent": 16, "very high": 16, "normal": 4, "moderate": 4, "very low": 1}
_VALUE_BY_WORD = {word.lower(): value for scale in PRIORITY_SCALES for word, value in scale.items()} | _SYNONYMS


def usual_value(priority: str) -> int | None:
    """Return the value of a usual priority, such as "High", "P1 - Critical" or "2. Must have". Any other gives None."""
    text = words(priority)
    if rank := re.match(r"(?:p|prio|priority) ?([0-5])\b", text):
        return _VALUE_BY_WORD[f"p{rank[1]}"]
    return _VALUE_BY_WORD.get(re.sub(r"^\d | (have|priority)$", "", text))


def apply_values(table: SmallTable, values: Mapping[str, float]) -> None:
    """Give each row the value that its word stands for. A cell that is neither listed nor a number is an error."""
    by_key = {mark_key(word): value for word, value in values.items()}
    numbers = []
    for row in table.rows.iter_rows(named=True):
        number = by_key.get(mark_key(row["value"]), row["value_number"])
        if number == math.inf:
            message = f"{quote_cell(row['value'])} has no value. Give it one under `values` in [requirements]."
            table.report(row, "bad_value", message)
            number = 0
        numbers.append(number)
    table.rows = table.rows.with_columns(value_number=pl.Series(numbers, dtype=pl.Float64))


def apply_usual_values(table: SmallTable) -> None:
    """Give the rows the usual values of their priorities, with a warning, if the column holds nothing else."""
    cells = [cell for cell in table.rows["value"].unique(maintain_order=True) if cell]
    values = {cell: value for cell in cells if (value := usual_value(cell)) is not None}
    if not cells or len(values) < len(cells):
        return
    apply_values(table, values)
    scale = listed(f"{quote_cell(cell)} as {values[cell]}" for cell in sorted(values, key=lambda cell: -values[cell]))
    message = f"The values are priorities, and were read: {scale}. Set `values` in [requirements] to confirm or change."
    table.report_whole("priority_values", message, "warning")
