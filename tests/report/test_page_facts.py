"""A project with a real pricing page, from its plans to its exports."""

import csv
import io
import json
import shutil

import pytest

from dars_tasks.backlog.pricing_page import read_pricing_page
from dars_tasks.domain.findings import InputError
from dars_tasks.report.exports import export
from dars_tasks.warehouse.model_store import load_model
from dars_tasks.warehouse.results import open_results
from tests.projects import ask, ask_json, backdated, dars, latest_selections, night, query, write_small_project

# The requirement api is a usage limit. Left free, basic would take it, and plus would drop it for sync and themes.
PAGE = """Feature,legacy,basic,plus,top
Price,$30,Free,$9 / user / month,Contact sales
sync,✓,,Add-on ($4),✓
themes,✓,✓,✓,✓
export,✓,Add-on,,✓
api,5 calls,0 calls,100 calls,Unlimited
Storage,1 GB,2 GB,<b>10</b> GB,Unlimited
"""
SETTINGS = """
today.path = "today.csv"
sales.path = "sales.csv"
resampling.mode = "never"
selection.methods = ["dars", "sbk", "pcbk", "bk"]
tiers = [{ name = "basic", price = 12 }, { name = "plus", price = 15, list_price = 8 }, { name = "top" }]
"""


@pytest.fixture(scope="module")
def page_run(tmp_path_factory):
    project = write_small_project(tmp_path_factory.mktemp("page") / "project")
    (project / "today.csv").write_text(PAGE, encoding="utf-8")
    (project / "dars.toml").write_text(SETTINGS)
    night(backdated(project))
    return project


@pytest.fixture
def project(page_run, tmp_path):
    return shutil.copytree(page_run, tmp_path / "project")


def exported(project, format_):
    with open_results(project / "out") as results:
        return export(results, 1, format_)[0]


def test_no_method_or_move_changes_a_usage_limit(page_run):
    assert latest_selections(page_run)["basic"] == ["themes", "export"]  # and not sync and api, which earn 6.8
    holders = (
        "SELECT tier, count(*) FROM latest_plan_items WHERE requirement = 'api' AND selected GROUP BY 1 ORDER BY 1"
    )
    assert query(page_run, holders) == [("legacy", 1), ("plus", 5), ("top", 5)]
    assert query(page_run, "FROM latest_moves WHERE 'api' IN added OR 'api' IN dropped") == []


def test_no_what_if_or_setting_changes_one(project):
    for tier, flag, verb in (("basic", "--include", "enter"), ("plus", "--exclude", "leave")):
        with pytest.raises(InputError, match=f"'api' is a usage limit on the pricing page, so it cannot {verb}"):
            ask(project, "what-if", tier, flag, "api")
    (answer,) = ask_json(project, "what-if", "basic", "--price", 99)["plans"]
    assert (answer["requirements"], answer["list_price"]) == (["sync", "themes", "export"], 0)
    assert "It is a usage limit" in ask(project, "explain", "basic", "api")
    with pytest.raises(InputError, match="cannot enter 'basic'"):
        night(project, 'tiers.basic.include=["api"]')


def test_the_page_is_stored_and_loaded(page_run):
    prices = dict(query(page_run, "SELECT DISTINCT tier, list_price FROM latest_plans"))
    assert prices == {"basic": 0, "plus": 8, "top": None, "legacy": 30}
    assert query(page_run, "SELECT cell FROM latest_usage_limits WHERE tier = 'basic'") == [("0 calls",), ("2 GB",)]
    with open_results(page_run / "out") as results:
        catalog = load_model(results, 1).catalog
        assert results.snapshot(1).tier("legacy", catalog).list_price == 30
    assert catalog.list_prices == {"legacy": 30, "basic": 0, "plus": 9}
    assert (catalog.add_ons, catalog.add_on_prices) == ({"basic": (3,), "plus": (0,)}, {0: 4})
    assert [(limit.name, limit.requirement) for limit in catalog.usage_limits] == [("api", 1), ("Storage", None)]


def test_customers_take_the_tier_with_the_lowest_list_price(page_run):
    # Both legacy and top hold everything, and top comes first in the settings, but is sold only on request.
    tiers = {tier for (tier,) in query(page_run, "SELECT today_tier FROM latest_shifts")}
    assert tiers == {"basic", "legacy"}


def test_the_exported_matrix_reads_back(project):
    (project / "next.xlsx").write_bytes(exported(project, "xlsx"))
    page = read_pricing_page(project / "next.xlsx")
    assert (page.list_prices, page.price_cells["top"]) == ({"basic": 0, "plus": 8}, "Contact sales")
    night(backdated(project), "today.path=next.xlsx")
    assert dict(query(project, "SELECT tier, requirements FROM latest_today")) == latest_selections(project)
    limits = (
        "SELECT name, tier, cell, requirement FROM usage_limits WHERE tier <> 'legacy' AND run_id = {} ORDER BY ALL"
    )
    assert query(project, limits.format(2)) == query(project, limits.format(1))


def test_an_add_on_that_the_plan_leaves_out_is_exported_with_its_price(project):
    night(project, "tiers.plus.price=7")
    with open_results(project / "out") as results:
        (project / "next.xlsx").write_bytes(export(results, 2, "xlsx")[0])
    (sync,) = [row for row in read_pricing_page(project / "next.xlsx").features if row.name == "sync"]
    assert (sync.held_by, sync.add_on_for, sync.add_on_price) == (("top",), ("plus",), 4)


def test_usage_limits_are_shown_as_written(page_run, open_report):
    rows = csv.DictReader(io.StringIO(exported(page_run, "csv").decode("utf-8-sig")))
    cells = {row["name"]: row["usage_limit"] for row in rows if (row["tier"], row["method"]) == ("plus", "dars")}
    assert (cells["API"], cells["Storage"], cells["Sync"]) == ("100 calls", "<b>10</b> GB", "")
    assert json.loads(exported(page_run, "json"))["usage_limits"][1]["cells"]["basic"] == "2 GB"
    assert "api: 0 calls; Storage: 2 GB" in exported(page_run, "md").decode()
    for text in (ask(page_run, "show"), dars("check", page_run).stdout, open_report(page_run).inner_text("body")):
        assert "<b>10</b> GB" in text
        assert "Contact sales" in text
        assert "8.00" in text  # the list price in the settings, and not the 9 of the page


def test_the_advice_says_when_it_gives_away_an_add_on(page_run):
    assert "This gives away what it sells as an add-on today: Export." in exported(page_run, "md").decode()


def test_ticking_a_usage_limit_is_pointed_out(page_run, open_report):
    page = open_report(page_run)
    page.locator("tr[data-id=api] input").first.click()
    assert page.inner_text("#preview-broken") == "Usage limits stay as they are today: API."
