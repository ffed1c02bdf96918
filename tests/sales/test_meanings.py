"""Synthetic exports in the shapes of real ones, each with the settings that read it and its right buyers."""

import json
from pathlib import Path

import pytest

from dars_tasks.runs.dry_run import check_project
from dars_tasks.settings.loading import load_project

pytestmark = pytest.mark.usefixtures("quick_gate")

CASES = sorted(path.parent for path in (Path(__file__).parent / "meanings").glob("*/expected.json"))


def test_all_cases_are_there():
    assert len(CASES) == 11


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_an_export_is_read_for_what_it_means(case):
    expected = json.loads((case / "expected.json").read_text())
    inputs = check_project(load_project(case), None, False).inputs
    ids = inputs.catalog.ids
    requires = {}
    for rule in inputs.catalog.rules:
        requires.setdefault(ids[rule.requirement], []).extend(ids[other] for other in rule.others)

    assert inputs.purchases.customers == expected["customers"]
    assert dict(zip(ids, inputs.purchases.buyers.tolist(), strict=True)) == expected["buyers"]
    assert requires == expected.get("requires", {})
    assert [str(finding) for finding in inputs.findings if finding.severity == "warning"] == []
