"""A project in a temporary folder, with a warehouse that lasts from one night to the next."""

import atexit
import io
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter

from dars_tasks.domain.findings import InputError
from dars_tasks.runs.ingestion import ingest, validate
from dars_tasks.sales.completeness import PreviousRun
from dars_tasks.settings.loading import parse_settings
from dars_tasks.settings.project import Project
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.migrations import migrate
from dars_tasks.warehouse.sales_store import SalesStore


class Shop:
    """Sells the requirements a, b and c unless told otherwise."""

    def __init__(self, folder: Path, warehouse: Path | None = None):
        self.folder = folder
        if warehouse is None:
            template = _template()
            descriptor, copy = tempfile.mkstemp(dir=template.parent)
            os.close(descriptor)
            self.db = connect(shutil.copy(template, copy))
            Path(copy).unlink()  # DuckDB has it open
        else:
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
        """Return the project with these settings. It reads the files sales*, unless `sales` is given as empty."""
        if "sales" not in sections or sections["sales"]:
            sections["sales"] = {"path": "sales*"} | sections.get("sales", {})
        return Project(self.folder / "dars.toml", parse_settings(sections), self.folder / "out")

    def night(self, as_of=None, previous_customers=None, served=False, **sections):
        """Ingest and validate as a run does, and return its inputs."""
        project = self.project(**sections)
        self.ingested = ingest(self.db, project, served=served)
        baseline = PreviousRun(previous_customers, {}) if previous_customers else None
        return validate(self.db, project, self.ingested, as_of, baseline)

    def sell(self, content, as_of=None, **sales):
        """Replace sales.csv, and run with these settings in [sales]."""
        self.write("sales.csv", content)
        return self.night(as_of, sales={"path": "sales*"} | sales)

    def errors(self, action=None, *arguments, **settings):
        """Return the errors that an action must raise; by default, a run."""
        with pytest.raises(InputError) as raised:
            (action or self.night)(*arguments, **settings)
        assert {finding.severity for finding in raised.value.problems} == {"error"}
        return raised.value.problems

    def set_aside(self):
        """Return the reason for each line that the last run set aside."""
        return {line: reason for _, line, reason in SalesStore(self.db).set_aside().iter_rows()}


@cache
def _template():
    """Return a warehouse that has the schema, and the verdicts on the usual requirements. Both are slow to make."""
    folder = Path(tempfile.mkdtemp(prefix="dars-test-shop-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    shop = Shop(folder, folder / "template.duckdb")
    with shop.db:
        shop.write("requirements.csv", "id,value,probability\na,1,1\nb,2,1\nc,3,1\n")
        shop.night(sales={})
    return folder / "template.duckdb"


def baskets(inputs):
    """Return what each customer has, such as "ab", in order of customer id."""
    return [
        "".join(id_ for id_, has in zip(inputs.catalog.ids, row, strict=True) if has)
        for row in inputs.purchases.matrix.toarray()
    ]


def warnings(inputs):
    """Return the warnings by the names of their checks."""
    return {finding.check_name: finding for finding in inputs.findings if finding.severity == "warning"}


def places(findings):
    """Return the check and the line of each finding."""
    return [(finding.check_name, finding.line) for finding in findings]


def workbook(**sheets):
    """Return an xlsx file with these rows on each sheet. A text that starts with # becomes an error cell."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, str) and cell.startswith("#"):
                        sheet.write_formula(number, column, "=1/0", None, cell)
                    else:
                        sheet.write(number, column, cell)
    return content.getvalue()
