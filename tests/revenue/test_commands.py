"""The commands and the report on the example, a company with accounts and list prices."""

import shutil

import pytest

from tests.projects import ask, ask_json, night, query


@pytest.fixture
def example(saas, tmp_path):
    return shutil.copytree(saas, tmp_path / "example")


def words(text):
    return " ".join(text.split())


def test_moves_explain_and_the_memo_speak_of_revenue_and_say_that_it_is_a_model(example):
    ask(example, "export", "--format", "md")
    texts = [
        ask(example, "moves"),
        ask(example, "explain", "starter"),
        ask(example, "explain", "starter", "automation-rules"),
        (example / "out" / "plans.md").read_text(),
    ]
    for text in map(words, texts):
        assert "Drop Automation" in text  # a narrow terminal wraps the rest
        assert "upgrade" in text.lower()
        assert "checked only in simulation" in text
    steps = ask_json(example, "moves", "team")["moves"]
    assert [(step["max_changes"], step["changes"] <= 2) for step in steps] == [(1, True), (None, True)]


def test_a_what_if_is_scored_from_the_published_results_alone(example):
    (example / "out" / "warehouse.duckdb").unlink()
    (planned,) = query(example, "SELECT change FROM latest_revenue WHERE method = 'revenue'")
    same = ask_json(example, "what-if", "team", "--alternatives", "2")
    assert [(row["change"],) for row in same["revenue"]] == [planned]
    assert len(same["alternatives"]) == 2

    asked = ask_json(example, "what-if", "team", "--include", "advanced-analytics")
    assert "advanced-analytics" in next(plan for plan in asked["plans"] if plan["tier"] == "team")["requirements"]
    assert asked["revenue"][0]["change"] < planned[0]
    assert query(example, "SELECT DISTINCT run_id FROM latest_revenue") == [(1,)]


def test_a_dars_plan_that_loses_money_says_so_and_so_does_its_what_if(example):
    night(example, 'selection.methods=["dars"]')
    assert "Do not adopt the dars plan" in words(ask(example, "show"))
    assert "Moves worth testing" in ask(example, "moves")
    (row,) = ask_json(example, "what-if", "starter", "--max-changes", "0")["revenue"]
    assert row["method"] == "dars"
    assert row["losing_accounts"] == 0


def test_a_sweep_beside_the_method_revenue_is_planned_by_dars(example):
    night(example, "sweep.steps=2", 'selection.methods=["revenue"]')
    assert query(example, "SELECT DISTINCT method FROM latest_plans WHERE sweep_percent NOTNULL") == [("dars",)]
    assert "price-50: overall value" in ask(example, "explain", "price-50")
    assert ask_json(example, "what-if", "price-50", "--exclude", "mobile-app")["plans"][0]["method"] == "dars"
