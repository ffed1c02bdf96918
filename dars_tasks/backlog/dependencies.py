"""Reading the table of stated dependencies."""

from ..domain.catalog import StatedDependency
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex, quote_cell
from .lookup import RequirementLookup
from .small_table import Row, SmallTable

DEPENDENCIES = TableSpec("dependencies", ("requirement", "depends_on", "strength"), numbers=("strength",))


def build_dependencies(table: SmallTable, ids: IdIndex | None) -> tuple[StatedDependency, ...]:
    """Return the valid dependencies of the table, and report the other rows to it.

    A pair may be repeated with the same strength, and then counts once.
    """
    lookup = RequirementLookup(table, ids)
    first_rows: dict[tuple[int, int], Row] = {}
    for row in table.rows.iter_rows(named=True):
        requirement = lookup.find_one(row, "requirement")
        depends_on = lookup.find_one(row, "depends_on")
        strength = row["strength_number"]
        if strength is None or abs(strength) > 1:
            table.report_number(row, "strength", "a number from -1 to 1")
            continue
        if requirement is None or depends_on is None:
            continue
        if requirement == depends_on:
            table.report(
                row, "bad_dependency", f"{quote_cell(row['requirement'])} cannot depend on itself. Remove the row."
            )
            continue
        first = first_rows.setdefault((requirement, depends_on), row)
        if first["strength_number"] != strength:
            message = f"This is a duplicate of the pair on {table.place(first)}, with another strength. Remove one."
            table.report(row, "duplicate_dependency", message)
    return tuple(StatedDependency(*pair, row["strength_number"]) for pair, row in first_rows.items())
