"""Words what `dars check` understood of the inputs."""

from dataclasses import asdict
from typing import Any

import polars as pl

from ...analysis import result_rows
from ...analysis.snapshot import Row
from ...domain.inputs import CheckedInputs
from ...domain.phrases import counted
from ...domain.summary import TableSummary
from ..blocks import Block, Figure, Heading, TextTable, amount, count, share
from . import demand, sources
from .off_sale import describe_off_sale
from .pricing_page import PageFacts

# The findings that are no warnings, but show whether the billing export was understood.
_ON_ACCOUNTS = ("accounts", "matched_plans", "earlier_rows", "ended_accounts", "pays_period", "accounts_without_usage")


def describe_inputs(checked: CheckedInputs) -> list[Block]:
    """Show how each file was read, the requirements, any rows that were set aside, and the totals."""
    facts = document(checked)
    file_rows = [_file_row(table) for table in checked.inputs.tables]
    requirement_rows = [_requirement_row(row) for row in facts["requirements"]]
    blocks: list[Block] = [
        TextTable(("File", "Read as", "Rows", "Accepted", "Set aside"), file_rows),
        TextTable(("Requirement", "Name", "Value", "Cost", "Buyers", "Probability"), requirement_rows),
        *demand.describe_demand(_requirements(checked)),
        *describe_off_sale(checked.off_sale, counts_on_sale=checked.buyers_on_sale is not None),
        *sources.source_table(checked.inputs),
        *PageFacts.of_inputs(checked.inputs.catalog, checked.tiers).table(),
    ]
    blocks += [finding.message for finding in checked.findings if finding.check_name in _ON_ACCOUNTS]
    if facts.get("set_aside"):
        rows = [(row["file"], Figure(row["line"]), row["reason"]) for row in facts["set_aside"]]
        blocks.append(TextTable(("File", "Line", "Set aside because"), rows))
    totals = (
        counted(len(requirement_rows), "requirement"),
        counted(facts["customers"], "customer"),
        counted(len(facts["rules"]), "rule"),
        counted(len(facts["dependencies"]), "stated dependency", "stated dependencies"),
        counted(len(facts["bundles"]), "bundle"),
    )
    return [*blocks, Heading(f"The inputs are usable: {', '.join(totals)}.")]


def document(checked: CheckedInputs) -> dict[str, Any]:
    """Return what was understood of the inputs as JSON-ready data."""
    catalog = checked.inputs.catalog
    purchases = checked.inputs.purchases
    ids = catalog.ids
    figure_rows = _requirements(checked).drop("ordinal", "switchers").to_dicts()
    source_rows = sources.source_rows(checked.inputs)
    facts = {
        "status": "completed",
        "customers": purchases.customers,
        "requirements": [figures | source for figures, source in zip(figure_rows, source_rows, strict=True)],
        "rules": result_rows.rules(catalog).drop("ordinal", "line").to_dicts(),
        "dependencies": [
            {"requirement": ids[stated.requirement], "depends_on": ids[stated.depends_on], "strength": stated.strength}
            for stated in catalog.stated_dependencies
        ],
        "bundles": result_rows.bundles(catalog).drop("ordinal").to_dicts(),
        "tables": [asdict(table) for table in checked.inputs.tables],
        "findings": [asdict(finding) for finding in checked.findings],
        **PageFacts.of_inputs(catalog, checked.tiers).document(),
    }
    if checked.off_sale is not None:
        facts["off_sale"] = checked.off_sale.to_dicts()
    if checked.set_aside is not None:
        facts["set_aside"] = checked.set_aside.to_dicts()
    return facts


def _requirements(checked: CheckedInputs) -> pl.DataFrame:
    """Return the rows of `requirements`, as far as they are known before mining."""
    catalog, purchases = checked.inputs.catalog, checked.inputs.purchases
    return result_rows.requirements(
        catalog,
        purchases.buyers,
        purchases.customers,
        entitled=purchases.entitled,
        buyers_on_sale=checked.buyers_on_sale,
    )


def _file_row(table: TableSummary) -> tuple[str, ...]:
    return (
        table.file,
        f"{_format_details(table)}; {_column_mapping(table)}",
        count(table.rows_read),
        count(table.rows_accepted),
        count(table.rows_set_aside),
    )


def _requirement_row(row: Row) -> tuple[str, ...]:
    name = row["name"]
    if name == row["requirement"]:
        name = ""
    probability = share(row["probability"], digits=1)
    if row["stated_probability"] is not None:
        probability = Figure(f"stated {probability}")
    return row["requirement"], name, amount(row["value"]), amount(row["cost"]), count(row["buyers"]), probability


def _format_details(table: TableSummary) -> str:
    """Name a file's format and encoding, and whatever else is unusual about how it was read."""
    details = [f"{table.table}: {table.format}"]
    if table.encoding:
        details.append(table.encoding)
    if table.sheet:
        details.append(f"sheet {table.sheet}")
    if table.delimiter not in (None, ","):
        details.append(f"split at {table.delimiter!r}")
    if table.decimal == ",":
        details.append("decimal comma")
    if table.header_line and table.header_line > 1:
        details.append(f"header on line {table.header_line}")
    return ", ".join(details)


def _column_mapping(table: TableSummary) -> str:
    """List the columns that were read, each with its header in the file if that is another name."""
    columns = []
    for name, header in table.columns.items():
        if name == header:
            columns.append(name)
        else:
            columns.append(f"{name} = {header}")
    return ", ".join(columns)
