"""What `dars check` understood, in words and tables."""

from dataclasses import asdict
from typing import Any

from ...analysis import result_rows
from ...domain.inputs import Checked
from ...domain.phrases import counted
from ...domain.summary import TableSummary
from ..blocks import Block, Figure, Heading, Table, amount, count, share
from . import evidence


def understood(checked: Checked) -> list[Block]:
    found = document(checked)
    files = [
        (table.file, _reading(table), count(table.rows_read), count(table.rows_accepted), count(table.rows_set_aside))
        for table in checked.inputs.tables
    ]
    requirements = [
        (
            row["requirement"],
            "" if row["name"] == row["requirement"] else row["name"],
            amount(row["value"]),
            amount(row["cost"]),
            count(row["buyers"]),
            Figure(("" if row["stated_probability"] is None else "stated ") + share(row["probability"], digits=1)),
        )
        for row in found["requirements"]
    ]
    blocks: list[Block] = [
        Table(("File", "Read as", "Rows", "Accepted", "Set aside"), files),
        Table(("Requirement", "Name", "Value", "Cost", "Buyers", "Probability"), requirements),
        *evidence.table(checked.inputs),
    ]
    if checked.set_aside is not None and len(checked.set_aside):
        rows = [(row["file"], Figure(row["line"]), row["reason"]) for row in found["set_aside"]]
        blocks.append(Table(("File", "Line", "Set aside because"), rows))
    sizes = (
        counted(len(requirements), "requirement"),
        counted(found["customers"], "customer"),
        counted(len(found["rules"]), "rule"),
        counted(len(found["dependencies"]), "stated dependency", "stated dependencies"),
        counted(len(found["bundles"]), "bundle"),
    )
    return [*blocks, Heading(f"The inputs are usable: {', '.join(sizes)}.")]


def document(checked: Checked) -> dict[str, Any]:
    catalog, purchases = checked.inputs.catalog, checked.inputs.purchases
    ids = catalog.ids
    table = result_rows.requirements(catalog, purchases.buyers, purchases.customers)
    requirements = table.drop("ordinal", "switchers").to_dicts()
    return {
        "status": "completed",
        "customers": purchases.customers,
        "requirements": [row | more for row, more in zip(requirements, evidence.rows(checked.inputs), strict=True)],
        "rules": result_rows.rules(catalog).drop("ordinal", "line").to_dicts(),
        "dependencies": [
            {"requirement": ids[stated.requirement], "depends_on": ids[stated.depends_on], "strength": stated.strength}
            for stated in catalog.stated_dependencies
        ],
        "bundles": result_rows.bundles(catalog).drop("ordinal").to_dicts(),
        "tables": [asdict(table) for table in checked.inputs.tables],
        "findings": [asdict(finding) for finding in checked.findings],
        **({} if checked.set_aside is None else {"set_aside": checked.set_aside.to_dicts()}),
    }


def _reading(table: TableSummary) -> str:
    details = (
        f"{table.table}: {table.format}",
        table.encoding,
        table.sheet and f"sheet {table.sheet}",
        table.delimiter not in (None, ",") and f"split at {table.delimiter!r}",
        table.decimal == "," and "decimal comma",
        (table.header_line or 1) > 1 and f"header on line {table.header_line}",
    )
    columns = ", ".join(name if name == header else f"{name} = {header}" for name, header in table.columns.items())
    return f"{', '.join(str(detail) for detail in details if detail)}; {columns}"
