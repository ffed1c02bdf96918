"""The requirements table as a catalog."""

import math

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, match_key
from ..domain.findings import bad_input
from ..formats import limits
from ..formats.header import Layout
from ..formats.spelling import ROUNDED_ID, TOTAL, shown
from ..validation.checks import Check, Gate
from .small_table import Row, SmallTable

REQUIREMENTS = Layout(
    "requirements", ("id", "value"), ("name", "cost", "probability"), numbers=("value", "cost", "probability")
)
NEEDS_COST = "a budget needs one. Give it a cost; 0 is allowed"
_SUITE = (
    Check("id_present", "id", "present"),
    Check("id_unique", "id", "unique"),
    Check("id_length", "id", "length", high=limits.ID_CHARACTERS),
    Check("id_not_rounded", "id", "unlike", pattern=ROUNDED_ID),
    Check("value_present", "value", "present"),
    Check("value_range", "value", "between", 0, limits.LARGEST_NUMBER),
    Check("cost_range", "cost", "between", 0, limits.LARGEST_NUMBER),
    Check("probability_range", "probability", "between", 0, 1),
)


def build_catalog(table: SmallTable, gate: Gate) -> tuple[Catalog, list[Row]]:
    """The catalog and the row of each requirement. It is built despite errors, so that other tables can be checked."""
    if table.rows.height > limits.REQUIREMENTS:
        message = f"Has {table.rows.height:,} requirements; the limit is {limits.REQUIREMENTS:,}. Plan fewer at once."
        raise bad_input("limit", message, table.name)
    rows = table.rows.to_dicts()
    if _ends_with_total(rows):
        table.set_aside(rows.pop(), "total_row", "is the total of the rows above")
    values = table.rows.head(len(rows)).select(
        id=pl.Series([match_key(row["id"]) or None for row in rows], dtype=pl.String),
        **{name: f"{name}_number" for name in REQUIREMENTS.numbers},
    )
    failing = gate("requirements", values, _SUITE)
    first: dict[str, Row] = {}
    kept = []
    for position, row in enumerate(rows):
        failed = {name for name, fails in failing.items() if fails[position]}
        original = first.setdefault(match_key(row["id"]), row)
        if "id_unique" in failed and original is not row:
            message = f"The id {shown(row['id'])} is a duplicate of {table.place(original)}. Rename or remove one."
            table.report(row, "duplicate_id", message)
        if "value_present" in failed:
            owner = f" for {shown(row['id'])}" if row["id"] else ""
            table.set_aside(row, "missing_value", f"has no value{owner}; give it one to have it planned")
            continue
        _report(table, row, failed)
        if row["id"] and original is row:
            kept.append(row)
    value, cost, probability = (
        np.array([row[f"{name}_number"] for row in kept], dtype=np.float64) for name in REQUIREMENTS.numbers
    )
    ids, names = tuple(row["id"] for row in kept), tuple(row["name"] or row["id"] for row in kept)
    return Catalog(ids, names, value, cost, probability), kept


def report_blanks(table: SmallTable, rows: list[Row], column: str, why: str) -> None:
    blank = np.flatnonzero([not row[column] for row in rows])
    if len(blank) == len(rows) > 1:
        table.report(rows[0], f"missing_{column}", f"No requirement has a {column}. Each must, since {why}.")
        return
    for position in blank:
        table.report(rows[position], f"missing_{column}", f"{shown(rows[position]['id'])} has no {column}, and {why}.")


def _report(table: SmallTable, row: Row, failed: set[str]) -> None:
    if "id_present" in failed:
        table.report(row, "missing_id", "This row has no id. Give it one, or remove it.")
    if "id_length" in failed:
        table.report(row, "limit", f"The id is longer than {limits.ID_CHARACTERS:,} characters, the limit. Shorten it.")
    if "id_not_rounded" in failed:
        message = f"A spreadsheet has rounded the id {shown(row['id'])}. Export the column again as text."
        table.report(row, "rounded_id", message)
    for column in ("value", "cost"):
        if f"{column}_range" in failed:
            table.report_number(row, column, f"a finite number that is not negative, at most {limits.LARGEST_NUMBER:g}")
    if "probability_range" in failed:
        table.report_number(row, "probability", "a number from 0 to 1 or a percentage, or leave it blank")


def _ends_with_total(rows: list[Row]) -> bool:
    if len(rows) < 2 or not (TOTAL.fullmatch(rows[-1]["id"] or rows[-1]["name"]) and rows[-1]["value_number"]):
        return False
    return math.isclose(rows[-1]["value_number"], sum(row["value_number"] or 0 for row in rows[:-1]), rel_tol=1e-3)
