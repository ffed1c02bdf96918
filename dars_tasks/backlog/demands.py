"""What a roadmap reads from the requirements besides: the columns that its capacities name, and what has shipped."""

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
from ..formats.header import Layout
from ..formats.spelling import loose_key, shown
from ..settings.project import Settings
from ..settings.releases import ReleaseSettings
from ..validation.checks import Gate
from .requirements import NEEDS_COST, REQUIREMENTS, build_catalog, report_blanks
from .small_table import Row, SmallTable

_SHIPPED = {"yes", "y", "true", "t", "1", "x", "ja", "oui", "si", "sí", "✓", "✔", "✅", "☑"}
_SHIPPED |= {"shipped", "released", "live", "done"}
_NOT_SHIPPED = {"", "no", "n", "false", "f", "0", "-", "nein", "non", "✗", "✘", "❌", "☐"}
_NOT_SHIPPED |= {"to do", "todo", "open", "new", "backlog", "planned", "in progress", "in review"}
# A column goes by its own header, so that `columns` can map it, unless that could be taken for one of the reader's.
_PLAIN_HEADER = re.compile(r"(?!(file|line|flaw|shipped|date|strength|other:.*|.*_number)$)[^\W\d].*")


@dataclass(frozen=True)
class Backlog:
    """Reads the requirements table. Without releases it reads none of a roadmap's columns."""

    releases: Sequence[ReleaseSettings] = ()
    shipped_when: Sequence[str] | None = None
    has_sales: bool = True

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.releases, settings.requirements.shipped_when, settings.sales.path is not None)

    @cached_property
    def _columns(self) -> dict[str, str]:
        """The layout's column for each header that a capacity names, in the first of its spellings."""
        headers: dict[str, str] = {}
        for release in self.releases:
            for header in release.capacity:
                headers.setdefault(header_key(header), header)
        return {
            header: header if _PLAIN_HEADER.fullmatch(header) else f"capacity_{number}"
            for number, header in enumerate(headers.values(), start=1)
        }

    @property
    def layout(self) -> Layout:
        if not self.releases:
            return REQUIREMENTS
        needed = (*self._columns.values(), *(() if self.shipped_when is None else ("shipped",)))
        return replace(
            REQUIREMENTS,
            required=tuple(dict.fromkeys((*REQUIREMENTS.required, *needed))),
            optional=tuple(name for name in (*REQUIREMENTS.optional, "shipped") if name not in needed),
            numbers=tuple(dict.fromkeys((*REQUIREMENTS.numbers, *self._columns.values()))),
            columns={column: header for header, column in self._columns.items() if column != header},
        )

    def read(self, table: SmallTable, gate: Gate, findings: list[Finding]) -> tuple[Catalog, list[Row]]:
        """The catalog and the row of each requirement."""
        if not self.releases:
            return build_catalog(table, gate)
        shipped = pl.Series([self._has_shipped(table, row) for row in table.rows.to_dicts()], dtype=pl.Boolean)
        # What is built is seldom valued again, yet it counts for rules and dependencies.
        value = pl.when(shipped).then(pl.col("value_number").fill_null(0.0)).otherwise("value_number")
        table.rows = table.rows.with_columns(shipped=shipped, value_number=value)
        if not self.has_sales and (table.rows["probability"] == "").all():
            table.rows = table.rows.with_columns(probability=pl.lit("1"), probability_number=1.0)
            message = "There are no sales and no probabilities, so each requirement counts at its full value."
            findings.append(Finding("info", "full_value", message, table.name))
        catalog, rows = build_catalog(table, gate)
        demands = {
            resource_name(header): np.array([_amount(table, row, header, column) for row in rows])
            for header, column in self._columns.items()
        }
        if any(release.budget is not None for release in self.releases):
            report_blanks(table, [row for row in rows if not row["shipped"]], "cost", NEEDS_COST)
        done = tuple(position for position, row in enumerate(rows) if row["shipped"])
        return replace(catalog, demands=demands, shipped=done), rows

    def _has_shipped(self, table: SmallTable, row: Row) -> bool:
        word = loose_key(row["shipped"]).replace("\ufe0f", "")  # without the mark that colours a tick
        if self.shipped_when is not None:
            return word in map(loose_key, self.shipped_when)
        if word not in _SHIPPED and word not in _NOT_SHIPPED:
            message = (
                f"It is unclear whether {shown(row['shipped'])} means shipped. Write yes or no, or list the words "
                'that mean yes in [requirements], such as shipped_when = ["Done", "Closed"].'
            )
            table.report(row, "bad_shipped", message)
        return word in _SHIPPED


def _amount(table: SmallTable, row: Row, header: str, column: str) -> float:
    amount: float = row[f"{column}_number"] or 0.0
    if not 0 <= amount <= limits.LARGEST_NUMBER and column not in REQUIREMENTS.numbers:
        found = shown(row[column]) if amount == np.inf else f"{amount:g}"
        message = f"The amount under {shown(header)} is {found}. Write a number of 0 or more, or leave it empty for 0."
        table.report(row, "bad_amount", message)
    return amount
