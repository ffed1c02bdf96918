"""A `Result` answers as the commands do, shows in Jupyter, and warns its caller."""

import pickle
import subprocess
import warnings
from dataclasses import fields

import numpy as np
import polars as pl
import pytest

from dars_tasks import DarsWarning, InputError, Result, plan
from tests.projects import COLD_PYTHON, ask
from tests.revenue.companies import RandomCompany, Shape

# The expected values are 5, 3 and 1.
FEATURES = pl.DataFrame({"id": ["a", "b", "c"], "value": [5, 3, 1], "probability": [1, 1, 1]})
TIERS = [{"name": "lite", "price": 4}, {"name": "plus", "price": 8}]
BACKLOG = pl.DataFrame({"id": ["search", "export", "sharing"], "value": [8, 9, 6], "backend": [20, 15, 10]})
RELEASES = [{"name": name, "capacity": {"backend": 25}} for name in ("Q1", "Q2")]


def held(result, tier, method="dars"):
    return result.plan_items.filter("selected", tier=tier, method=method)["requirement"].to_list()


def releases_of(result):
    return result.roadmap.filter(method="dars")["release"].to_list()


@pytest.fixture(scope="module")
def result():
    return plan(FEATURES, tiers=TIERS)


def test_an_explanation_has_the_words_of_the_command(planned):
    tables = (pl.read_csv(planned / f"{table}.csv") for table in ("requirements", "sales"))
    result = plan(*tables, tiers=[{"name": "plus", "price": 15}], settings={"resampling": {"mode": "never"}})
    for question in (["plus", "themes"], ["PLUS", "API"], ["plus"]):
        printed = ask(planned, "explain", *question)
        assert result.explain(*question).split() == printed.replace("─", " ").split()


def test_what_ifs_add_up_and_leave_the_other_tiers_alone(result):
    first = result.what_if("plus", include="c", alternatives=1)
    assert (held(first, "lite"), held(first, "plus")) == (["b", "c"], ["a", "c"])
    assert first.alternatives.select("entered", "left", "overall_value").rows() == [(["b"], ["a"], 4)]
    assert "b is left out of plus" in first.explain("plus", "b")

    second = first.what_if("plus", price=4).what_if("lite", exclude=["b"])
    assert (held(second, "lite"), held(second, "plus")) == (["c"], ["b", "c"])
    assert second.alternatives.is_empty()
    assert held(result, "plus") == ["a", "b"]


def test_a_what_if_moves_the_whole_ladder():
    ladder = plan(FEATURES, tiers=TIERS, settings={"selection": {"nested": True}})
    assert (held(ladder, "lite"), held(ladder, "plus")) == (["b"], ["a", "b"])
    after = ladder.what_if("plus", exclude="b")
    assert (held(after, "lite"), held(after, "plus")) == (["c"], ["a", "c"])


def test_a_roadmap_can_be_questioned_beside_tiers(tmp_path):
    result = plan(BACKLOG.with_columns(probability=1), releases=RELEASES, tiers=[{"name": "one", "price": 9}])
    assert "Q2" in result.explain("search")
    assert releases_of(result.what_if("Q1", capacity={"backend": "+20"})) == ["Q1", "Q1", "Q1"]
    pinned = result.what_if("Q1", pin="search")
    assert releases_of(pinned) == ["Q1", "Q2", "Q2"]
    both = pinned.what_if("one", price=8)
    assert (held(both, "one"), releases_of(both)) == (["search"], ["Q1", "Q2", "Q2"])
    assert "one would hold" in both._repr_html_()
    assert "Tiers and roadmap" in both.report(tmp_path / "report.html").read_text()


def test_a_step_of_a_sweep_can_be_questioned():
    result = plan(FEATURES, settings={"sweep": {"steps": 2}})
    step = result.plans["tier"][-1]
    assert held(result.what_if(step, exclude="a").what_if(step, exclude="c"), step) == ["b"]


def test_a_what_if_with_no_plan_says_why(result, tmp_path):
    impossible = result.what_if("lite", include="a")
    assert impossible.plans["status"].to_list() == ["infeasible", "optimal"]
    assert impossible.explain("lite", "a").startswith("lite has no plan.")
    assert "lite" in impossible._repr_html_()
    assert impossible.report(tmp_path / "report.html").exists()
    assert held(impossible.what_if("lite", price=5), "lite") == ["a"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["revenue", "dars"])
def test_a_what_if_has_its_forecast(method, tmp_path):
    company = RandomCompany(Shape(features=8, prospects=400), 1)
    result = company.plan(settings={"selection": {"methods": [method], "nested": method == "revenue"}})
    unchanged = result.what_if("basic")
    assert unchanged.revenue["change"].item() == pytest.approx(result.revenue["change"].item())

    # With no other change, those who lose a feature are its users in that tier.
    feature = company.ids[np.flatnonzero(company.today[0])[0]]
    after = result.what_if("team", max_changes=0).what_if("business", max_changes=0)
    after = after.what_if("basic", exclude=feature, max_changes=1)
    frames = company.frames()
    users = frames["sales"].filter(requirement=feature).join(frames["accounts"].filter(tier="basic"), "customer")
    assert after.revenue["losing_accounts"].item() == len(users) > 0
    assert "is left out of basic" in after.explain("basic", feature)
    page = after.report(tmp_path / "report.html").read_text()
    assert "Forecast" in page
    assert b"account1" not in pickle.dumps(after) + page.encode()


def test_a_result_pickles_and_serves_as_previous(result):
    asked = pickle.loads(pickle.dumps(result.what_if("plus", include="c")))
    assert "c is in plus" in asked.explain("plus", "c")
    kept = plan(FEATURES, tiers=TIERS, previous=asked, settings={"selection": {"keep_within": 0.3}})
    assert held(kept, "plus") == ["a", "c"]


def test_a_result_made_by_hand_shows_but_cannot_be_questioned(result):
    by_hand = Result(**{table.name: getattr(result, table.name) for table in fields(Result)[:6]})
    assert ">plus</td>" in by_hand._repr_html_()
    with pytest.raises(InputError, match="only its frames"):
        by_hand.explain("plus", "a")


def test_a_result_without_plans_shows_its_dependencies(tmp_path):
    result = plan(FEATURES, dependencies=pl.DataFrame({"requirement": ["a"], "depends_on": ["b"], "strength": [0.5]}))
    assert ">0.5</td>" in result._repr_html_()
    assert "Dependencies" in result.report(tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="has no plans"):
        result.what_if("plus")


def test_users_text_stays_text(tmp_path):
    name = "<img src=x> $1 & $2"
    result = plan(FEATURES.with_columns(name=pl.Series([name, "b", "c"])), tiers=[{"name": "<b>t</b>"}])
    shown = [result, result.explain("<b>t</b>", name), result.what_if("<b>t</b>", exclude="b")]
    for html in (thing._repr_html_() for thing in shown):
        assert "&lt;img src=x&gt; $1 &amp; $2" in html
        assert "mathjax_ignore" in html
        assert "<img" not in html
        assert "<b>" not in html


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tier": "pluss"}, "Did you mean 'plus'"),
        ({"include": "zzz"}, "zzz"),
        ({"include": "a", "exclude": "a"}, "both included and excluded"),
        ({"price": "9"}, "`price` must be a number"),
        ({"price": float("nan")}, "must be a number"),
        ({"alternatives": -1}, "`alternatives` must be a whole number"),
        ({"pin": "a"}, "only a release"),
    ],
)
def test_a_bad_question_is_an_input_error(result, options, words):
    with pytest.raises(InputError, match=words):
        result.what_if(**{"tier": "plus"} | options)


def test_warnings_point_at_the_caller_and_stay_in_the_findings():
    sales = pl.DataFrame({"customer": [1, 2, 2], "requirement": ["a", "a", "bb"]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = plan(FEATURES.drop("probability"), sales, tiers=TIERS)
        asked = result.what_if("plus", price=9)
    messages = result.findings.filter(severity="warning")["message"]
    assert len(caught) == len(messages) > 0
    for warning, message in zip(caught, messages, strict=True):
        assert (warning.category, warning.filename) == (DarsWarning, __file__)
        assert str(warning.message).endswith(message)
    assert asked.findings.equals(result.findings)


def test_a_failed_placebo_is_a_warning():
    random = np.random.default_rng(1)  # customers differ only in how much they buy
    customers, bought = np.nonzero(random.random((2000, 12)) < random.random((2000, 1)))
    sales = pl.DataFrame({"customer": customers, "requirement": bought})
    with pytest.warns(DarsWarning, match="placebo check"):
        plan(pl.DataFrame({"id": range(12), "value": 1}), sales, settings={"resampling": {"mode": "never"}})


@pytest.mark.slow
def test_only_the_report_is_written_and_planning_loads_no_more_than_it_needs(tmp_path):
    code = """
import sys, polars as pl, dars_tasks
result = dars_tasks.plan(pl.DataFrame({"id": ["a"], "value": [1], "probability": [1]}), tiers=[{"name": "t"}])
assert not {"duckdb", "jinja2", "pandas"} & set(sys.modules)
result.what_if("t", exclude="a").report("report.html")
"""
    subprocess.run([COLD_PYTHON, "-c", code], cwd=tmp_path, check=True)
    assert [file.name for file in tmp_path.iterdir()] == ["report.html"]
