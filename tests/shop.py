"""A project in a temporary folder, with a warehouse that lasts from one night to the next."""

import io
import os
from pathlib import Path

import pytest
import xlsxwriter

from dars_tasks.domain.findings import InputError
from dars_tasks.runs.ingestion import ingest, validate
from dars_tasks.sales.completeness import Baseline
from dars_tasks.settings.loading import parse_settings
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.migrations import migrate
from dars_tasks.warehouse.sales_store import SalesStore


class Shop:
    """Sells the requirements a, b and c unless told otherwise."""

    def __init__(self, folder: Path, warehouse: Path | None = None):
        self.folder = folder
        self.db = connect(warehouse)
        migrate(self.db, folder, private=True)
        self.write("requirements.csv", "id,value\na,1\nb,2\nc,3\n")

    def write(self, name, content):
        """Write a file that was finished long ago."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (1e9, 1e9))
        return path

    def project(self, **sections):
        if "sales" not in sections or sections["sales"]:
            sections["sales"] = {"path": "sales*"} | sections.get("sales", {})
        return Project(self.folder / "dars.toml", parse_settings(sections), self.folder / "out")

    def night(self, as_of=None, previous_customers=None, served=False, **sections):
        project = self.project(**sections)
        self.ingested = ingest(self.db, project, served=served)
        return validate(self.db, project, self.ingested, as_of, previous_customers and Baseline(previous_customers, {}))

    def sell(self, content, as_of=None, **sales):
        self.write("sales.csv", content)
        return self.night(as_of, sales={"path": "sales*"} | sales)

    def errors(self, action=None, *arguments, **settings):
        with pytest.raises(InputError) as raised:
            (action or self.night)(*arguments, **settings)
        assert {problem.severity for problem in raised.value.problems} == {"error"}
        return raised.value.problems

    def set_aside(self):
        return {line: reason for _, line, reason in SalesStore(self.db).set_aside().iter_rows()}


def baskets(inputs):
    """What each customer has, such as "ab", in order of customer id."""
    return [
        "".join(id_ for id_, has in zip(inputs.catalog.ids, row, strict=True) if has)
        for row in inputs.purchases.matrix.toarray()
    ]


def warnings(inputs):
    return {finding.check_name: finding for finding in inputs.findings if finding.severity == "warning"}


def places(problems):
    return [(problem.check_name, problem.line) for problem in problems]


def workbook(**sheets):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, str) and cell.startswith("#"):
                        sheet.write_formula(number, column, "=1/0", None, cell)
                    else:
                        sheet.write(number, column, cell)
    return content.getvalue()
