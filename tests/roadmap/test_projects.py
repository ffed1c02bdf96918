"""Whole projects: the manual's, the example and the public ones."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from dars_tasks.domain.runner import SERIAL
from dars_tasks.examples import invoicing
from dars_tasks.report.wording import inputs
from dars_tasks.runs.dry_run import check_project
from dars_tasks.runs.new_project import copy_example
from dars_tasks.runs.pipelines import backtest_run, full_run
from dars_tasks.settings.loading import load_project
from tests.projects import ask, backdated, night, query

MANUAL = (Path(__file__).parents[2] / "docs" / "how-to" / "plan-a-roadmap.md").read_text()
WEIGHTED = "SELECT method, sum(weight * overall_value) FROM latest_plans WHERE status = 'optimal' GROUP BY method"


@pytest.fixture
def example(tmp_path):
    copy_example("roadmap", tmp_path)
    return backdated(tmp_path)


@pytest.mark.slow
def test_the_manuals_jira_export(tmp_path):
    for name, language in (("jira.csv", "csv"), ("dars.toml", "toml")):
        (tmp_path / name).write_text(re.search(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1])
    night(backdated(tmp_path))
    planned = "SELECT requirement, release FROM latest_roadmap WHERE method = 'dars' AND release IS NOT NULL"
    assert dict(query(tmp_path, planned)) == {"APP-4": "Q1", "APP-6": "Q1", "APP-2": "Q2", "APP-3": "Q2"}
    assert query(tmp_path, "FROM latest_findings WHERE severity <> 'info'") == []
    questions = re.findall(r"^dars ((?:explain|what-if) .*)", MANUAL, re.M)
    answers = [ask(tmp_path, *shlex.split(question, comments=True)) for question in questions]
    assert "It needs what the product still lacks after Q1: Search." in answers[1]


def test_the_examples_sales_are_the_seeded_ones():
    with invoicing.FILE.open(newline="") as file:
        assert list(map(tuple, csv.reader(file))) == list(invoicing.sales())


def test_the_check_says_what_each_requirement_rests_on(example):
    checked = check_project(load_project(example), None, False)
    sources = {
        row["requirement"]: (row["probability_source"], row["dependency_sources"])
        for row in inputs.document(checked)["requirements"]
    }
    assert sources["reports"] == ("sales", ["mined"])
    assert sources["card-payments"] == ("sales", ["mined", "stated"])
    assert sources["direct-debit"] == ("stated", ["stated"])
    assert sources["webhooks"] == ("stated", [])
    assert [finding for finding in checked.findings if finding.severity != "info"] == []


@pytest.mark.slow
def test_the_example_mixes_stated_and_mined_and_can_be_tested_on_other_customers(example):
    night(example, "stability.replicates=2")
    values = dict(query(example, WEIGHTED))
    assert values["dars"] > 1.02 * values["sbk"]
    assert query(example, "SELECT DISTINCT source FROM latest_dependencies ORDER BY ALL") == [("mined",), ("stated",)]
    night(example, "stability.replicates=2", "dependencies.measure=eells")
    # Stated: receipt scanning on expenses. Mined: expenses on reports.
    chained = (
        "SELECT influence FROM latest_influences WHERE requirement = 'receipt-scanning' AND depends_on = 'reports'"
    )
    assert query(example, chained)[0][0] > 0
    assert query(example, "SELECT count(DISTINCT tier), min(replicates) FROM latest_stability") == [(3, 2)]
    assert "2 bootstrap replicates" in ask(example, "show")
    project = load_project(example)
    backtest_run(project, project.settings, 1, None, SERIAL)
    assert query(example, "SELECT count(DISTINCT tier), min(status) FROM latest_backtests") == [(3, "optimal")]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("name", ["telecom", "baan", "word"])
def test_the_public_optima(public_data, tmp_path, name, solver):
    folder = public_data / "releases" / name
    overrides = [f"selection.solver={solver}", "selection.bottleneck_percent=0"]
    full_run(load_project(folder, tmp_path / "out", overrides), None, SERIAL)
    optimum = json.loads((folder / "expected.json").read_text())["weighted_overall_value"]
    assert query(tmp_path, WEIGHTED) == [("dars", pytest.approx(optimum))]


def test_the_nightly_flow_on_dask_gives_the_same_roadmap(flows, example):
    runs = night(example), flows.nightly_flow(str(example), overrides=["execution.runner=dask"])
    for table in ("roadmap", "loads", "bottlenecks"):
        serial, on_dask = (
            query(example, f"SELECT * EXCLUDE (run_id) FROM {table} WHERE run_id = {run}") for run in runs
        )
        assert serial == on_dask != []
    asked = flows.what_if_flow("spring", project=str(example), pin=["tax-returns"], capacity=["backend=+5"])
    assert query(example, f"SELECT release FROM roadmap WHERE run_id = {asked} AND requirement = 'tax-returns'") == [
        ("spring",)
    ]
