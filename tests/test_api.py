import polars as pl
import pytest

import dars_tasks
from dars_tasks import InputError, plan


def test_from_frames_to_plans(small):
    requirements, sales = (pl.read_csv(small / f"{table}.csv") for table in ("requirements", "sales"))
    result = plan(
        requirements, sales, tiers=[{"name": "plus", "price": 15}], settings={"resampling": {"mode": "never"}}
    )
    values = result.plans.select("method", pl.col("expected_value", "overall_value").round(9)).rows()
    assert values == [("dars", 6.8, 6.8), ("sbk", 8.5, 4.5), ("pcbk", 8.5, 4.5)]
    assert result.plan_items.filter("selected", method="dars")["requirement"].to_list() == ["sync", "api"]
    assert result.influences["influence"].to_list() == pytest.approx([2 / 3, 2 / 3])


def test_features_that_were_never_sold():
    requirements = pl.DataFrame({"id": ["a", "b", "c"], "value": [10, 2, 3], "probability": [0.5, 0.1, 0.4]})
    stated = pl.DataFrame({"requirement": ["a"], "depends_on": ["b"], "strength": [0.5]})
    result = plan(requirements, dependencies=stated, tiers=[{"name": "only", "price": 13}])
    assert result.plans["overall_value"][:2].to_list() == pytest.approx([5 + 0.2, 2.5 + 1.2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tiers": [{"name": "x", "prise": 1}]}, "Did you mean 'price'"),
        ({"tiers": [{"name": "x", "include": ["b"]}]}, "'b' is not a requirement"),
        ({"settings": {"sales": {"window_days": 3}}}, "no use for the section 'sales'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        plan(pl.DataFrame({"id": ["a"], "value": [1], "probability": [1]}), **arguments)


def test_the_promised_names():
    assert dars_tasks.__all__ == ["DarsWarning", "InputError", "Result", "plan"]


def test_the_warnings_on_the_inputs_are_among_the_findings():
    sales = pl.DataFrame({"customer": [1, 2, 2], "requirement": ["a", "a", "bb"]})
    findings = plan(pl.DataFrame({"id": ["a", "b"], "value": [1, 1]}), sales).findings
    assert set(findings["check_name"]) == {"always_bought", "never_bought", "unlisted_items"}
