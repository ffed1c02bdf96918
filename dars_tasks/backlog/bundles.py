"""Reading the bundles table."""

from ..domain.catalog import Bundle
from ..formats import limits
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex
from .lookup import RequirementLookup
from .small_table import Row, SmallTable

BUNDLES = TableSpec("bundles", ("requirements", "value"), numbers=("value",), lists=("requirements",))


def build_bundles(table: SmallTable, ids: IdIndex | None) -> tuple[Bundle, ...]:
    """Return the valid bundles of the table, and report the other rows to it.

    A bundle may be repeated with the same value, in any order of its members, and then counts once.
    """
    lookup = RequirementLookup(table, ids)
    first_rows: dict[tuple[int, ...], Row] = {}
    for row in table.rows.iter_rows(named=True):
        members = lookup.find_all(row, "requirements")
        value = row["value_number"]
        if value is None or not 0 <= value <= limits.LARGEST_NUMBER:
            table.report_number(row, "value", "a finite number that is not negative")
            continue
        if members is None:
            continue
        if len(members) < 2:
            table.report(row, "bad_bundle", "A bundle needs at least two requirements. Separate them with |.")
            continue
        first = first_rows.setdefault(tuple(sorted(members)), row)
        if first["value_number"] != value:
            message = f"This is a duplicate of the bundle on {table.place(first)}, with another value. Remove one."
            table.report(row, "duplicate_bundle", message)
    return tuple(Bundle(members, row["value_number"]) for members, row in first_rows.items())
