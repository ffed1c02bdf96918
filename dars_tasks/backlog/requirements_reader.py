"""Reading the requirements with what a roadmap needs besides: their demands on resources, and what has shipped."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
from ..settings.reading import RequirementsSettings
from ..settings.releases import ReleaseSettings
from ..validation.checks import Checker
from .estimates import Estimates, named, warn_if_value_is_effort, warn_of_unestimated
from .hierarchy import Hierarchy
from .priorities import apply_usual_values, apply_values
from .requirements import NEEDS_COST, REQUIREMENTS, build_requirements, report_blanks
from .small_table import Row, SmallTable, describe_number

_SHIPPED_STATUSES = {"shipped", "released", "live", "done"}
_OPEN_STATUSES = {"to do", "todo", "open", "new", "backlog", "planned", "in progress", "in review"}
_SHIPPED = YES | _SHIPPED_STATUSES
# Unlike on a pricing page, these crosses mean no even with no yes beside them, since nothing may have shipped yet.
_NOT_SHIPPED = NO | BALLOT_CROSSES | _OPEN_STATUSES
_LINK_COLUMNS = ("blocked_by", "blocks")
_TRACKER_COLUMNS = ("parent", "other_id", "type", *_LINK_COLUMNS)
# A resource's column goes by its own header, so that `columns` can map it. But the header must start with a letter,
# and must not be a name that the readers of tables use themselves.
_USABLE_AS_COLUMN_NAME = re.compile(r"(?!(file|line|flaw|shipped|date|strength|other:.*|.*_number)$)[^\W\d].*")


@dataclass(frozen=True)
class RequirementsReader:
    """The reader of the requirements table. Without releases it reads none of a roadmap's columns."""

    releases: Sequence[ReleaseSettings] = ()
    settings: RequirementsSettings = field(default_factory=RequirementsSettings)
    has_sales: bool = True

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Make the reader that a project's settings call for."""
        return cls(settings.releases, settings.requirements, settings.sales.path is not None)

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
    def _has_budget(self) -> bool:
        return any(release.budget is not None for release in self.releases)

    @cached_property
    def _estimates(self) -> Estimates:
        columns = list(self._resource_columns.values())
        if self._has_budget:
            columns.append("cost")
        return Estimates(tuple(dict.fromkeys(columns)))

    @cached_property
    def _tracker_columns(self) -> tuple[str, ...]:
        """The columns of parents and links that are mapped. A column of such a name may well mean something else."""
        resources = self._resource_columns.values()
        return tuple(name for name in _TRACKER_COLUMNS if name in self.settings.columns and name not in resources)

    @property
    def spec(self) -> TableSpec:
        """The specification of the requirements table, with the columns that the filters and the roadmap add."""
        headers: list[str | int] = [one.header for one in self.settings.filters()]
        headers += [int(one.header) for one in self.settings.filters() if one.header.isdecimal()]
        spec = replace(REQUIREMENTS, extra=tuple(headers))
        if not self.releases:
            return spec
        resources = list(self._resource_columns.values())
        needed = list(resources)
        if self.settings.shipped_when is not None:
            needed.append("shipped")
        if self.settings.subtask_when:
            needed.append("type")
        optional = (*spec.optional, "shipped", *self._tracker_columns)
        return replace(
            spec,
            required=tuple(dict.fromkeys((*spec.required, *needed))),
            optional=tuple(name for name in optional if name not in needed),
            numbers=tuple(dict.fromkeys((*spec.numbers, *resources))),
            lists=tuple(name for name in self._tracker_columns if name != "type"),
            first_filled=("value", "cost", *resources),
            may_lack=_LINK_COLUMNS,  # Jira leaves them out of an export that has no link
            columns={column: header for header, column in self._resource_columns.items() if column != header},
        )

    def read(self, table: SmallTable, checker: Checker, findings: list[Finding]) -> tuple[Catalog, list[Row]]:
        """Build the catalog of the requirements, and return it with the row of each.

        Findings on a row are reported to the table. Any others are added to `findings`.
        """
        if self.settings.values:
            apply_values(table, self.settings.values)
        elif self.releases:
            apply_usual_values(table)
        if not self.releases:
            return build_requirements(table, checker)
        self._fill_in_for_roadmap(table, findings)
        hierarchy = self._settle_work(table)
        catalog, rows = build_requirements(table, checker)
        demands = {}
        for header, column in self._resource_columns.items():
            demands[resource_name(header)] = np.array([row[f"{column}_number"] or 0.0 for row in rows])
        catalog = replace(
            catalog,
            demands=demands,
            shipped=tuple(position for position, row in enumerate(rows) if row["shipped"]),
            unestimated=self._unestimated(table, rows),
        )
        return replace(catalog, rules=hierarchy.rules(catalog)), rows

    def _settle_work(self, table: SmallTable) -> Hierarchy:
        """Decide what each of the table's rows takes to build, from its own estimate, its relatives and the default."""
        estimates, default = self._estimates, self.settings.default_estimate
        rows = table.rows.to_dicts()
        warn_if_value_is_effort(table, rows, estimates)
        for header, column in self._resource_columns.items():
            for row in rows:
                if row["value_number"] is not None or self._tracker_columns:  # or else it will be set aside
                    _check_demand(table, row, header, column)
        estimates.divide(rows, self.settings.estimate_unit)
        hierarchy = Hierarchy(table, rows, estimates)
        hierarchy.merge_subtasks(self.settings.subtask_when, default)
        hierarchy.tie_parents_to_children()
        blank = [row for row in hierarchy.rows if not row["shipped"] and not estimates.has(row)]
        if blank and default is not None:
            for row in blank:
                estimates.fill(row, default)
            message = f"These have no estimate, and count as {default:g}: {named(blank)}."
            table.report(blank[0], "default_estimate", message, "info")
        table.rows = pl.DataFrame(hierarchy.rows, schema=table.rows.schema)
        return hierarchy

    def _unestimated(self, table: SmallTable, rows: list[Row]) -> tuple[int, ...]:
        """Report the rows that are still to build and have no estimate, and return their positions."""
        if self._has_budget:
            remedy = NEEDS_COST
            if not all(row["shipped"] or self._estimates.has(row) for row in rows):
                remedy += ". Or set default_estimate in [requirements]"
            report_blanks(table, [row for row in rows if not row["shipped"]], "cost", remedy)
            return ()
        positions = [at for at, row in enumerate(rows) if not row["shipped"] and not self._estimates.has(row)]
        if positions:
            warn_of_unestimated(table, [rows[position] for position in positions])
        return tuple(positions)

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
        if self.settings.shipped_when is not None:
            return mark in map(loose_key, self.settings.shipped_when)
        if mark not in _SHIPPED and mark not in _NOT_SHIPPED:
            message = (
                f"It is unclear whether {quote_cell(row['shipped'])} means shipped. Write yes or no, or list the words "
                'that mean yes in [requirements], such as shipped_when = ["Done", "Closed"].'
            )
            table.report(row, "bad_shipped", message)
        return mark in _SHIPPED


def _check_demand(table: SmallTable, row: Row, header: str, column: str) -> None:
    """Report the amount of a resource that a row's requirement uses, if it is out of range."""
    amount: float = row[f"{column}_number"] or 0.0
    is_checked_already = column in REQUIREMENTS.numbers  # as when a capacity limits the cost
    if not is_checked_already and not 0 <= amount <= limits.LARGEST_NUMBER:
        found = describe_number(row, column)
        message = (
            f"The amount under {quote_cell(header)} is {found}. Write a number of 0 or more, or leave it empty for 0."
        )
        table.report(row, "bad_amount", message)
