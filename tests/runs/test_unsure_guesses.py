"""An unsure guess stays in sight until it is confirmed or changed."""

import re

import pytest

from dars_tasks.runs.dry_run import check_project
from dars_tasks.runs.schema_inference.from_export import infer_project
from dars_tasks.runs.unsure_guesses import setting_at
from dars_tasks.settings.loading import load_project, parse_settings
from tests.projects import backdated, dars, query
from tests.sales.conftest import quick_gate  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_gate")

EXPORT = "Company,Email,Product\nA,1@x.example,p\nA,2@x.example,p\nA,3@x.example,q\nB,4@y.example,q\n"


@pytest.fixture
def project(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    infer_project(backdated(tmp_path) / "export.csv", tmp_path / "project", {})
    return tmp_path / "project"


def unsure(folder, *overrides):
    findings = check_project(load_project(folder, None, overrides), None, False).findings
    messages = [one.message for one in findings if (one.severity, one.check_name) == ("warning", "unsure_guess")]
    return [re.match(r"Unsure guess at (.*?):", message)[1] for message in messages]


def edit(file, pattern, replacement):
    text, count = re.subn(pattern, replacement, file.read_text(), count=1)
    assert count == 1
    file.write_text(text)


def test_deleting_its_entry_confirms_a_guess(project):
    assert unsure(project) == ["customer", "values"]
    edit(project / "dars.toml", r'\[\[unsure\]\]\nguess = "customer.*\n.*\n', "")
    assert unsure(project) == ["values"]


def test_changing_the_setting_ends_the_warning_and_another_change_does_not(project):
    assert unsure(project, "sales.max_rejected=0.5") == ["customer", "values"]
    edit(project / "dars.toml", '\ncustomer = "Email"', '\ncustomer = "Company"')
    assert unsure(project) == ["values"]


def test_editing_a_value_ends_the_warning_and_adding_or_removing_a_row_does_not(project):
    edit(project / "requirements.csv", "\nq,.*", "\nr,,7")
    assert unsure(project) == ["customer", "values"]
    edit(project / "requirements.csv", "\np,.*", "\np,,12")
    assert unsure(project) == ["customer"]


def test_the_comments_of_an_earlier_version_give_no_warning(project):
    edit(project / "dars.toml", r"(?s)\n\[\[unsure\]\].*", "")

    assert "# UNSURE: customer" in (project / "dars.toml").read_text()
    assert unsure(project) == []


def test_a_setting_is_found_under_a_header_with_dots_and_in_a_named_tier():
    settings = parse_settings({"sales": {"drop": {"St. code": ["x"]}}, "tiers": [{"name": "pro", "price": 4}]})
    keys = ["sales.drop.St. code", "sales.keep.St. code", "tiers.pro.price", "tiers.pro.budget", "sweep.steps"]

    assert [setting_at(settings, key) for key in keys] == [["x"], "", 4, "", ""]


@pytest.mark.slow
def test_check_plan_the_findings_and_the_report_name_it(project):
    guess = "customer: 'Email'"
    for command in ("check", "plan"):
        assert f"Unsure guess at {guess}" in " ".join(dars(command, project).stderr.split())
    stored = query(project, "SELECT message FROM latest_findings WHERE check_name = 'unsure_guess'")
    page = next(project.rglob("report.html")).read_text().replace("&#39;", "'")

    assert len(stored) == 2
    assert "Rests on 2 unsure guesses" in page
    assert f"DARS guessed {guess}" in page
