"""The method `revenue` through `plan()`, held to simulated companies whose truth is known."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dars_tasks import InputError
from tests.revenue.companies import RandomCompany, Shape

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def company():
    return RandomCompany(Shape(features=16, prospects=600, add_ons=1), 7)


@pytest.fixture(scope="module")
def result(company):
    return company.plan(methods=("dars", "revenue"))


def test_the_advice_earns_half_of_what_knowing_everything_would_and_claims_little_more():
    shapes = [Shape(24, 900), Shape(24, 900, buying=1), Shape(24, 900, market={"slow_share": 0.4, "whim": 0.8})]
    earned, claimed, best = 0, 0, 0
    for seed, shape in enumerate(shapes, start=900):
        company = RandomCompany(shape, seed)
        result = company.plan()
        assert set(result.plans.filter(method="revenue")["status"]) == {"feasible"}  # too many to try
        earned += company.gain(company.packaging(result))
        claimed += result.revenue["change"].item() / result.revenue["today"].item()
        best += company.best_gain(2, company.packaging(result))
    assert earned >= best / 2 > 0
    assert claimed <= 1.5 * earned


def test_a_company_whose_tiers_are_already_best_loses_little():
    companies = [RandomCompany(Shape(20, 600, tuned=True), seed) for seed in (910, 911)]
    assert np.mean([company.gain(company.packaging(company.plan())) for company in companies]) >= -0.015


def test_every_method_is_scored_and_a_plan_that_gives_features_away_says_that_it_loses(company, result):
    rows = {row["method"]: row for row in result.revenue.to_dicts()}
    assert list(rows) == ["dars", "revenue"]
    for row in rows.values():
        assert row["today"] == pytest.approx(company.accounts()[1].sum())
        assert row["change_low"] <= row["change"] <= row["change_high"]
    assert company.gain(company.packaging(result, "dars")) < 0
    assert rows["dars"]["change"] < 0 < rows["revenue"]["change"]
    by_tier = result.revenue_by_tier.filter(method="revenue")
    assert by_tier["change"].sum() == pytest.approx(rows["revenue"]["change"], rel=1e-4)

    alone = company.plan(methods=("dars",))
    assert_frame_equal(alone.revenue, result.revenue.filter(method="dars"))
    assert "loses_revenue" in alone.findings["check_name"]


def test_the_order_of_the_accounts_and_their_ids_do_not_matter(company, result):
    frames = company.frames()
    renamed = {
        name: frames[name].reverse().with_columns(pl.col("customer").str.reverse()) for name in ("sales", "accounts")
    }
    assert_frame_equal(company.plan(methods=("dars", "revenue"), **renamed).revenue, result.revenue)


def test_with_no_change_every_account_stays(company):
    result = company.plan(max_changes=0)
    assert result.plans.filter(method="revenue")["status"].to_list() == ["optimal"] * 3
    assert set(result.revenue.drop("method", "today", "accounts").row(0)) == {0}


def test_rules_and_choices_are_kept_although_today_breaks_them(company):
    ids = np.array(company.ids)
    basic, top = ids[company.today[0]], ids[company.today[2] & ~company.today[1]]
    rules = pl.DataFrame({"rule": ["requires", "always"], "requirement": basic[:2], "others": [top[0], None]})
    tiers = [{"name": name, "max_changes": 3} for name in company.tier_names]
    tiers[0]["exclude"] = [basic[2]]
    tiers[1]["include"] = [top[1]]
    result = company.plan(rules=rules, tiers=tiers)
    packaging = company.packaging(result)
    held = [set(ids[row]) for row in packaging]
    assert held[0] <= held[1] <= held[2]
    assert all(basic[1] in tier and (basic[0] not in tier or top[0] in tier) for tier in held)
    assert basic[2] not in held[0]
    assert top[1] in held[1]
    assert (packaging != company.today).sum(axis=1).max() <= 3


def test_tiers_that_cannot_be_met_have_no_plan_and_say_why(company):
    gated = company.ids[int(np.argmin(company.today[0]))]
    tiers = [{"name": name, "max_changes": 0} for name in company.tier_names]
    tiers[0]["include"] = [gated]
    result = company.plan(tiers=tiers)
    plans = result.plans.filter(method="revenue")
    assert set(plans["status"]) == {"infeasible"}
    assert gated in plans["reason"][0]
    assert result.revenue.is_empty()


def test_the_accounts_of_a_withdrawn_tier_all_move_and_a_new_tier_is_planned(company):
    tiers = [{"name": "basic", "max_changes": 0}, {"name": "business", "max_changes": 0}]
    tiers.append({"name": "premium", "list_price": 2 * company.prices[-1]})
    result = company.plan(tiers=tiers)
    team = result.revenue_by_tier.row(by_predicate=pl.col("tier") == "team", named=True)
    assert team["upgrades"] + team["downgrades"] + team["leaves"] == pytest.approx(team["accounts"], abs=2)
    assert result.plan_items.filter("selected", tier="premium").height >= company.today[2].sum()


def test_a_plan_within_reach_of_the_best_is_kept(company, result):
    assert (company.packaging(result) != company.today).any()
    today = result.plan_items.filter(method="today").with_columns(method=pl.lit("revenue"))
    earlier = replace(result, plan_items=today)
    settings = {
        "selection": {"methods": ["revenue"], "nested": True, "keep_within": 0.5},
        "dependencies": {"measure": "lost_buyers"},
    }
    kept = company.plan(previous=earlier, settings=settings)
    assert set(kept.plans.filter(method="revenue")["status"]) == {"kept"}
    assert (company.packaging(kept) == company.today).all()


@pytest.mark.parametrize(("lacking", "named"), [("accounts", "[accounts]"), ("price", "`list_price`")])
def test_what_is_missing_is_named(company, lacking, named):
    arguments = {"accounts": None}
    if lacking == "price":
        page = company.frames()["today"]
        arguments = {"today": page.with_columns(pl.col("business").replace(page["business"][0], "Contact sales"))}
        assert named in " ".join(company.plan(methods=("dars",), **arguments).findings["message"])
    with pytest.raises(InputError) as error:
        company.plan(**arguments)
    assert named in str(error.value)
