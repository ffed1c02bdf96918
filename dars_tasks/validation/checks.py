"""The checks on columns. Each is stated once: Great Expectations runs it on files, and Polars on frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import polars as pl

from ..domain.catalog import Bools

# The name that Great Expectations has for each kind of check.
EXPECTATIONS = {
    "present": "expect_column_values_to_not_be_null",
    "absent": "expect_column_values_to_be_null",
    "unique": "expect_column_values_to_be_unique",
    "between": "expect_column_values_to_be_between",
    "length": "expect_column_value_lengths_to_be_between",
    "unlike": "expect_column_values_to_not_match_regex",
}


@dataclass(frozen=True)
class Check:
    """A test of the values in one column. Its kind says what a value must be:

    - `present`: not null.
    - `absent`: null.
    - `unique`: unlike every other value of the column.
    - `between`: from `low` to `high`, both included.
    - `length`: at most `high` characters long.
    - `unlike`: without a match of `pattern`.

    A null passes every kind but `present`.
    """

    name: str
    column: str
    kind: Literal["present", "absent", "unique", "between", "length", "unlike"]
    low: float | None = None
    high: float | None = None
    pattern: str = ""  # must mean the same to Python and to Polars


class Checker(Protocol):
    """A checker: anything that can run a suite, which is a named group of checks."""

    def __call__(self, suite: str, values: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Bools]:
        """Run the checks of a suite on the values. Return, for each check by name, which rows fail it."""


def check_with_polars(suite: str, values: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Bools]:
    """Run checks with Polars, which gives the verdicts of Great Expectations without the seconds to load it."""
    return {check.name: values.select(_fails(check).fill_null(False)).to_series().to_numpy() for check in checks}


def _fails(check: Check) -> pl.Expr:
    column = pl.col(check.column)
    match check.kind:
        case "present":
            return column.is_null()
        case "absent":
            return column.is_not_null()
        case "unique":
            return column.is_not_null() & column.is_duplicated()
        case "between":
            return ~column.is_between(check.low, check.high)
        case "length":
            return column.str.len_chars() > check.high
        case "unlike":
            return column.str.contains(check.pattern)
