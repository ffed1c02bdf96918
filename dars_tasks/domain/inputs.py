"""A project's tables once they are validated."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from .catalog import Catalog, Floats
from .findings import Finding
from .plan import Tier
from .purchases import Purchases
from .summary import TableSummary


@dataclass(frozen=True, eq=False)
class Inputs:
    """What validation hands to mining and selection, with a record of what it read."""

    catalog: Catalog
    purchases: Purchases  # no rows without sales
    findings: tuple[Finding, ...]  # warnings, then information
    hashes: dict[str, str]  # of each table's content; empty for a table that the project does not have
    tables: tuple[TableSummary, ...]  # one per file
    as_of: date | None = None  # the last day of the sales that count


@dataclass(frozen=True, eq=False)
class CheckedInputs:
    """What `dars check` has found: the validated inputs, all findings, and the sales rows that were set aside."""

    inputs: Inputs
    findings: list[Finding]
    set_aside: pl.DataFrame | None  # file, line and reason, if they were asked for
    tiers: tuple[Tier, ...] = ()  # as they would be planned
    off_sale: pl.DataFrame | None = None  # the rows of that table, if the settings look for any in dated sales
    buyers_on_sale: Floats | None = None  # if demand is counted only while a requirement was on sale
