"""Reading the table of the periods in which requirements were on sale."""

from collections import defaultdict

import polars as pl

from ..domain.orders import NO_DAY, day_number
from ..formats.dates import parse_days, strip_times
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex, quote_cell
from .lookup import RequirementLookup
from .small_table import Row, SmallTable

_ENDS = ("from", "until")
PERIODS = TableSpec("demand", ("requirement",), optional=_ENDS, dates=_ENDS)


def build_periods(
    table: SmallTable, ids: IdIndex | None, date_format: str | None
) -> dict[int, tuple[tuple[int, int], ...]]:
    """Return the first and last day number of each period by requirement, and report the faulty rows to the table.

    A blank date leaves that end open.
    """
    rows = table.rows
    if rows.is_empty():
        return {}
    if not any(end in file.columns for file in table.summaries() for end in _ENDS):
        message = (
            "There is no column 'from' or 'until'. Name your headers in [demand], as columns = { from = \"...\" }."
        )
        table.report(rows.row(0, named=True), "missing_column", message)
    # They are parsed as one column, since a file writes both alike.
    cells = [rows.select("file", text=strip_times(rows[end], date_format)) for end in _ENDS]
    days = parse_days(pl.concat(cells)).to_dicts()

    lookup = RequirementLookup(table, ids)
    periods = defaultdict(list)
    for row, start, end in zip(rows.to_dicts(), days[: len(rows)], days[len(rows) :], strict=True):
        requirement = lookup.find_one(row, "requirement")
        first_day = _read_day(table, row, "from", start, NO_DAY)
        last_day = _read_day(table, row, "until", end, -NO_DAY)
        if first_day > last_day:
            table.report(row, "bad_period", "This period ends before it starts. Correct `from` or `until`.")
        elif requirement is not None:
            periods[requirement].append((first_day, last_day))
    return {requirement: tuple(stated) for requirement, stated in periods.items()}


def _read_day(table: SmallTable, row: Row, column: str, parsed: Row, if_blank: int) -> int:
    """Return the day number in a cell, and report one that is no date, or could be two."""
    if not row[column]:
        return if_blank
    remedy = 'Write it as 2026-03-31, or set date_format in [demand], such as "%d/%m/%Y".'
    if parsed["ambiguous"] or parsed["mixed"]:
        message = f"The date {quote_cell(row[column])} is ambiguous: day or month may come first. {remedy}"
        table.report(row, "ambiguous_date", message)
    elif parsed["value"] is None:
        table.report(row, "bad_date", f"The date {quote_cell(row[column])} cannot be read. {remedy}")
    else:
        return day_number(parsed["value"])
    return if_blank
