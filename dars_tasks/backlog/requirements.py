"""Checking the requirements table, and building a catalog of its rows."""

import math

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Floats, match_key
from ..domain.findings import bad_input
from ..formats import limits
from ..formats.header import TableSpec
from ..formats.spelling import ROUNDED_ID, quote_cell
from ..formats.vocabulary import is_grand_total
from ..validation.checks import Check, Checker
from .small_table import Row, SmallTable

REQUIREMENTS = TableSpec(
    "requirements",
    required=("id", "value"),
    optional=("name", "cost", "probability"),
    numbers=("value", "cost", "probability"),
)
NEEDS_COST = "a budget needs one. Give it a cost; 0 is allowed"  # a reason for `report_blanks`
_CHECKS = (
    Check("id_present", "id", "present"),
    Check("id_unique", "id", "unique"),
    Check("id_length", "id", "length", high=limits.ID_CHARACTERS),
    Check("id_not_rounded", "id", "unlike", pattern=ROUNDED_ID),
    Check("value_present", "value", "present"),
    Check("value_range", "value", "between", 0, limits.LARGEST_NUMBER),
    Check("cost_range", "cost", "between", 0, limits.LARGEST_NUMBER),
    Check("probability_range", "probability", "between", 0, 1),
)
_TOTAL_TOLERANCE = 1e-3  # relative; a total may have been rounded, or summed before its rows were


def build_requirements(table: SmallTable, checker: Checker) -> tuple[Catalog, list[Row]]:
    """Check the requirements, and return their catalog with the row of each.

    Errors are reported to the table. The catalog is built despite them, so that the other tables can be checked too.
    """
    if table.rows.height > limits.REQUIREMENTS:
        message = f"Has {table.rows.height:,} requirements; the limit is {limits.REQUIREMENTS:,}. Plan fewer at once."
        raise bad_input("limit", message, table.name)
    rows = table.rows.to_dicts()
    if _ends_with_total(rows):
        table.set_aside(rows.pop(), "total_row", "is the total of the rows above")
    accepted = _accepted_rows(table, rows, checker)
    ids = tuple(row["id"] for row in accepted)
    names = tuple(row["name"] or row["id"] for row in accepted)
    catalog = Catalog(
        ids, names, _numbers(accepted, "value"), _numbers(accepted, "cost"), _numbers(accepted, "probability")
    )
    return catalog, accepted


def report_blanks(table: SmallTable, rows: list[Row], column: str, reason: str) -> None:
    """Report an error for each row that leaves a needed column blank, or a single one if all the rows do."""
    blank_rows = [row for row in rows if not row[column]]
    if len(rows) > 1 and len(blank_rows) == len(rows):
        table.report(rows[0], f"missing_{column}", f"No requirement has a {column}. Each must, since {reason}.")
        return
    for row in blank_rows:
        table.report(row, f"missing_{column}", f"{quote_cell(row['id'])} has no {column}, and {reason}.")


def _accepted_rows(table: SmallTable, rows: list[Row], checker: Checker) -> list[Row]:
    """Check the rows, which are the table's first ones. Return those that have a value and are the first with an id."""
    values = table.rows.head(len(rows)).select(
        id=pl.Series([match_key(row["id"]) or None for row in rows], dtype=pl.String),
        **{name: f"{name}_number" for name in REQUIREMENTS.numbers},
    )
    failing = checker("requirements", values, _CHECKS)
    first_rows: dict[str, Row] = {}
    accepted = []
    for position, row in enumerate(rows):
        failed = {name for name, fails in failing.items() if fails[position]}
        first = first_rows.setdefault(match_key(row["id"]), row)
        if "id_unique" in failed and first is not row:
            message = f"The id {quote_cell(row['id'])} is a duplicate of {table.place(first)}. Rename or remove one."
            table.report(row, "duplicate_id", message)
        if "value_present" in failed:
            owner = f" for {quote_cell(row['id'])}" if row["id"] else ""
            table.set_aside(row, "missing_value", f"has no value{owner}; give it one to have it planned")
            continue
        _report_failed_checks(table, row, failed)
        if row["id"] and first is row:
            accepted.append(row)
    return accepted


def _numbers(rows: list[Row], column: str) -> Floats:
    """Return a column's numbers, with NaN for a blank."""
    return np.array([row[f"{column}_number"] for row in rows], dtype=np.float64)


def _report_failed_checks(table: SmallTable, row: Row, failed: set[str]) -> None:
    if "id_present" in failed:
        table.report(row, "missing_id", "This row has no id. Give it one, or remove it.")
    if "id_length" in failed:
        table.report(row, "limit", f"The id is longer than {limits.ID_CHARACTERS:,} characters, the limit. Shorten it.")
    if "id_not_rounded" in failed:
        message = f"A spreadsheet has rounded the id {quote_cell(row['id'])}. Export the column again as text."
        table.report(row, "rounded_id", message)
    for column in ("value", "cost"):
        if f"{column}_range" in failed:
            table.report_number(row, column, f"a finite number that is not negative, at most {limits.LARGEST_NUMBER:g}")
    if "probability_range" in failed:
        table.report_number(row, "probability", "a number from 0 to 1 or a percentage, or leave it blank")


def _ends_with_total(rows: list[Row]) -> bool:
    """Tell whether the last row is labelled as a total, and its value is the sum of those above it."""
    if len(rows) < 2:
        return False
    *above, last = rows
    if not is_grand_total(last["id"] or last["name"]) or not last["value_number"]:
        return False
    total = sum(row["value_number"] or 0 for row in above)
    return math.isclose(last["value_number"], total, rel_tol=_TOTAL_TOLERANCE)
