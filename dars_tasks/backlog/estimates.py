"""The estimates of a roadmap's work: the columns that count against a release's limits."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..domain.phrases import counted, listed
from ..formats.spelling import quote_cell
from .small_table import Row, SmallTable

NAMED_AT_MOST = 10  # requirements in one message, so that it stays readable
_NO_EFFORTS = ("value", "probability")  # a capacity may limit these too, but they are never changed as estimates


@dataclass(frozen=True)
class Estimates:
    """The columns of effort, which are the resources and, under a budget, the cost.

    A row has an estimate if any of them is filled, even with 0. A blank beside it means that there is no such work.
    """

    columns: tuple[str, ...]

    def has(self, row: Row) -> bool:
        """Tell whether a row has an estimate."""
        return any(row[f"{column}_number"] is not None for column in self.columns)

    def of(self, row: Row) -> list[float]:
        """Return a row's amount in each column, with 0 for a blank."""
        return [row[f"{column}_number"] or 0.0 for column in self.columns]

    def sum_of(self, rows: Sequence[Row]) -> list[float]:
        """Return the sum of the rows' amounts in each column."""
        return [sum(row[f"{column}_number"] or 0.0 for row in rows) for column in self.columns]

    def set(self, row: Row, amounts: Sequence[float]) -> None:
        """Give a row an amount in each column."""
        for column, amount in zip(self.columns, amounts, strict=True):
            if column not in _NO_EFFORTS and amount != row[f"{column}_number"]:
                row[column] = f"{amount:g}"
                row[f"{column}_number"] = amount

    def fill(self, row: Row, amount: float) -> None:
        """Give a row the same amount in every column."""
        self.set(row, [amount] * len(self.columns))

    def divide(self, rows: Sequence[Row], unit: float) -> None:
        """Divide every estimate by a unit."""
        for row in rows:
            for column in self.columns:
                if column not in _NO_EFFORTS and row[f"{column}_number"]:
                    row[f"{column}_number"] /= unit


def named(rows: Sequence[Row]) -> str:
    """List the first few of the rows by their ids."""
    return listed((row["id"] for row in rows), NAMED_AT_MOST)


def warn_of_unestimated(table: SmallTable, rows: Sequence[Row]) -> None:
    """Warn, at the first of these rows, that they have no estimate."""
    message = (
        f"No estimate is given for {counted(len(rows), 'requirement')}: {named(rows)}. Such work is not planned. "
        "Estimate it, or set default_estimate in [requirements], where 0 plans it as free."
    )
    if "parent" not in table.spec.optional:
        message += " For epics, map the column `parent` instead, so that each ships with its last child."
    table.report(rows[0], "unestimated", message, "warning")


def warn_if_value_is_effort(table: SmallTable, rows: Sequence[Row], estimates: Estimates) -> None:
    """Warn of each column of effort that is the column of the values, or a copy of it on the rows still to build."""
    for column in estimates.columns:
        pairs = {(row["value_number"], row[f"{column}_number"]) for row in rows if not row["shipped"]}
        pairs = {pair for pair in pairs if None not in pair}
        is_copy = len(pairs) > 1 and all(value == effort for value, effort in pairs)
        if is_copy or table.header_of(column) == table.header_of("value"):
            message = (
                f"The value and the effort are the same column, {quote_cell(table.header_of(column))}, or have the "
                "same numbers. All work is then worth what it takes, so all roadmaps that fill the releases tie. Take "
                "the value from another column, such as the priority."
            )
            table.report_whole("value_is_effort", message, "warning")
