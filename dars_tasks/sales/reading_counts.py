"""What was counted while a file was read, for the findings that later runs give without reading it again."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple


class FilterKey(NamedTuple):
    """One entry of the setting `keep`, `drop` or `refund`."""

    kind: str
    header: str


@dataclass
class FilterCounts:
    """What one filter did."""

    rows: int = 0  # that it removed, or marked as refunds
    matched: Counter[str] = field(default_factory=Counter)  # its values that some cell equals, as TOML writes them


@dataclass
class FlagCounts:
    """How often each value of an unused status, flag or amount occurs on the rows that count."""

    purchases: Counter[str] = field(default_factory=Counter)
    credits: Counter[str] = field(default_factory=Counter)  # on refunds, and on rows with a negative amount


@dataclass
class FurtherLines:
    """How one column is filled on the lines of an order after its first."""

    blank_below_value: int = 0
    filled: int = 0


@dataclass
class ReadingCounts:
    """All the counts of one file, or the sums of several. The dictionaries other than `filters` are by header."""

    filters: dict[FilterKey, FilterCounts] = field(default_factory=dict)  # only those whose column is there
    filtered_values: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # the first few
    headers: list[str] = field(default_factory=list)  # noted only if the column of a filter is missing
    flags: dict[str, FlagCounts] = field(default_factory=lambda: defaultdict(FlagCounts))
    filtered_flags: set[str] = field(default_factory=set)  # the flags that are also under `drop` or `refund`
    further_lines: dict[str, FurtherLines] = field(default_factory=lambda: defaultdict(FurtherLines))
    unmapped_order: str | None = None  # the header of a column that seems to hold the orders, but is not mapped


def sum_counts(parts: Iterable[ReadingCounts]) -> ReadingCounts:
    """Add up the counts of several files, or of the parts of one that has grown."""
    total = ReadingCounts()
    for part in parts:
        for key, of_filter in part.filters.items():
            summed = total.filters.setdefault(key, FilterCounts())
            summed.rows += of_filter.rows
            summed.matched.update(of_filter.matched)
        for header, values in part.filtered_values.items():
            total.filtered_values[header] |= values
        for header, of_flag in part.flags.items():
            total.flags[header].purchases.update(of_flag.purchases)
            total.flags[header].credits.update(of_flag.credits)
        for header, lines in part.further_lines.items():
            total.further_lines[header].blank_below_value += lines.blank_below_value
            total.further_lines[header].filled += lines.filled
        total.headers = total.headers or part.headers
        total.filtered_flags |= part.filtered_flags
        total.unmapped_order = total.unmapped_order or part.unmapped_order
    return total
