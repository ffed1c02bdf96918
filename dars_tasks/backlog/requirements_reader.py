"""Reading the requirements with what a roadmap needs besides: their demands on resources, and what has shipped."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, header_key
from ..domain.findings import Finding
from ..domain.plan import resource_name
from ..formats import limits
from ..formats.header import TableSpec
from ..formats.spelling import loose_key, quote_cell
from ..formats.vocabulary import BALLOT_CROSSES, NO, YES, mark_key
from ..settings.project import Settings
from ..settings.releases import ReleaseSettings
from ..validation.checks import Checker
from .requirements import NEEDS_COST, REQUIREMENTS, build_requirements, report_blanks
from .small_table import Row, SmallTable, describe_number

_SHIPPED_STATUSES = {"shipped", "released", "live", "done"}
_OPEN_STATUSES = {"to do", "todo", "open", "new", "backlog", "planned", "in progress", "in review"}
_SHIPPED = YES | _SHIPPED_STATUSES
# Unlike on a pricing page, these crosses mean no even with no yes beside them, since nothing may have shipped yet.
_NOT_SHIPPED = NO | BALLOT_CROSSES | _OPEN_STATUSES
# A resource's column goes by its own header, so that `columns` can map it. But the header must start with a letter,
# and must not be a name that the readers of tables use themselves.
_USABLE_AS_COLUMN_NAME = re.compile(r"(?!(file|line|flaw|shipped|date|strength|other:.*|.*_number)$)[^\W\d].*")


@dataclass(frozen=True)
class RequirementsReader:
    """The reader of the requirements table. Without releases it reads none of a roadmap's columns."""

    releases: Sequence[ReleaseSettings] = ()
    shipped_when: Sequence[str] | None = None
    has_sales: bool = True

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Make the reader that a project's settings call for."""
        return cls(settings.releases, settings.requirements.shipped_when, settings.sales.is_given)

    @cached_property
    def _resource_columns(self) -> dict[str, str]:
        """The column's name for each header that a capacity names. A header goes by the first of its spellings."""
        headers: dict[str, str] = {}
        for release in self.releases:
            for header in release.capacity:
                headers.setdefault(header_key(header), header)
        columns = {}
        for number, header in enumerate(headers.values(), start=1):
            if _USABLE_AS_COLUMN_NAME.fullmatch(header):
                columns[header] = header
            else:
                columns[header] = f"capacity_{number}"
        return columns

    @property
    def spec(self) -> TableSpec:
        """The specification of the requirements table, with the columns that the roadmap adds."""
        if not self.releases:
            return REQUIREMENTS
        resources = list(self._resource_columns.values())
        needed = list(resources)
        if self.shipped_when is not None:
            needed.append("shipped")
        return replace(
            REQUIREMENTS,
            required=tuple(dict.fromkeys((*REQUIREMENTS.required, *needed))),
            optional=tuple(name for name in (*REQUIREMENTS.optional, "shipped") if name not in needed),
            numbers=tuple(dict.fromkeys((*REQUIREMENTS.numbers, *resources))),
            columns={column: header for header, column in self._resource_columns.items() if column != header},
        )

    def read(self, table: SmallTable, checker: Checker, findings: list[Finding]) -> tuple[Catalog, list[Row]]:
        """Build the catalog of the requirements, and return it with the row of each.

        Findings on a row are reported to the table. Any others are added to `findings`.
        """
        if not self.releases:
            return build_requirements(table, checker)
        self._fill_in_for_roadmap(table, findings)
        catalog, rows = build_requirements(table, checker)
        demands = {}
        for header, column in self._resource_columns.items():
            demands[resource_name(header)] = np.array([_read_demand(table, row, header, column) for row in rows])
        if any(release.budget is not None for release in self.releases):
            report_blanks(table, [row for row in rows if not row["shipped"]], "cost", NEEDS_COST)
        shipped = tuple(position for position, row in enumerate(rows) if row["shipped"])
        return replace(catalog, demands=demands, shipped=shipped), rows

    def _fill_in_for_roadmap(self, table: SmallTable, findings: list[Finding]) -> None:
        """Turn the table's column `shipped` into booleans, and fill the blanks that a roadmap allows."""
        shipped = pl.Series([self._has_shipped(table, row) for row in table.rows.to_dicts()], dtype=pl.Boolean)
        # What is built is seldom valued again, yet it counts for rules and dependencies.
        value = pl.when(shipped).then(pl.col("value_number").fill_null(0.0)).otherwise("value_number")
        table.rows = table.rows.with_columns(shipped=shipped, value_number=value)
        if not self.has_sales and (table.rows["probability"] == "").all():
            table.rows = table.rows.with_columns(probability=pl.lit("1"), probability_number=1.0)
            message = "There are no sales and no probabilities, so each requirement counts at its full value."
            findings.append(Finding("info", "full_value", message, table.name))

    def _has_shipped(self, table: SmallTable, row: Row) -> bool:
        """Tell whether a row's requirement has shipped, and report a cell that says neither yes nor no."""
        mark = mark_key(row["shipped"])
        if self.shipped_when is not None:
            return mark in map(loose_key, self.shipped_when)
        if mark not in _SHIPPED and mark not in _NOT_SHIPPED:
            message = (
                f"It is unclear whether {quote_cell(row['shipped'])} means shipped. Write yes or no, or list the words "
                'that mean yes in [requirements], such as shipped_when = ["Done", "Closed"].'
            )
            table.report(row, "bad_shipped", message)
        return mark in _SHIPPED


def _read_demand(table: SmallTable, row: Row, header: str, column: str) -> float:
    """Return how much of a resource a row's requirement uses, and report an amount that is out of range."""
    amount: float = row[f"{column}_number"] or 0.0
    is_checked_already = column in REQUIREMENTS.numbers  # as when a capacity limits the cost
    if not is_checked_already and not 0 <= amount <= limits.LARGEST_NUMBER:
        found = describe_number(row, column)
        message = (
            f"The amount under {quote_cell(header)} is {found}. Write a number of 0 or more, or leave it empty for 0."
        )
        table.report(row, "bad_amount", message)
    return amount
