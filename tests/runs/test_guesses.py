"""A guess is right, or says that it is unsure. The exports in guesses/ are synthetic, in the layouts of real ones."""

import json
import shutil
from pathlib import Path

import pytest

from dars_tasks.runs.dry_run import check_project
from dars_tasks.settings.loading import load_project
from tests.projects import backdated
from tests.runs.test_schema_inference import Project
from tests.sales.conftest import quick_gate  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_gate")

CASES = Path(__file__).parent / "guesses"
# What only the user can know. Any other doubt is needless.
DOUBTS = {
    "addons-third-answer": {"values"},
    "customer-id-zero": {"guests"},
    "negotiated-prices": {"values"},
    "options-as-customer": {"customer"},
    "play-earnings": {"customer"},
    "posthog-events": {"values"},
    "wide-third-answer": {"values"},
}


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_each_case_is_read_rightly(tmp_path, case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    project = Project(tmp_path, (CASES / case / expected["export"]).read_bytes())

    for key in expected.keys() & {"customers", "buyers", "values"}:
        assert getattr(project, key) == expected[key], project.text
    for word in expected.get("must_mention", ()):
        assert any(word in finding.message for finding in project.warnings)
    assert set(project.unsure) == DOUBTS.get(case, set())
    assert {finding.check_name for finding in project.warnings} <= {"unsure_guess", "always_bought", "set_aside.note"}


def test_a_stated_wide_layout_keeps_the_customers_with_a_third_answer(tmp_path):
    folder = backdated(shutil.copytree(CASES / "wide-third-answer", tmp_path / "project"))
    expected = json.loads((folder / "expected.json").read_text())
    inputs = check_project(load_project(folder), None, False).inputs

    assert inputs.purchases.customers == expected["customers"]
    assert dict(zip(inputs.catalog.ids, inputs.purchases.buyers.tolist(), strict=True)) == expected["buyers"]


def test_the_examples_run_from_the_customer_with_most_to_one_with_least(tmp_path):
    export = "customer,sku,product name\nann,a,API\nann,b,Backup\nann,c,Chat\nbob,a,API\nbob,b,Backup\ncy,a,API\n"
    project = Project(tmp_path, export)

    assert [(example.customer, example.owns) for example in project.examples] == [
        ("ann", ["API", "Backup", "Chat"]),
        ("bob", ["API", "Backup"]),
        ("cy", ["API"]),
    ]
    assert "ann" not in project.text.replace("planned", "")
