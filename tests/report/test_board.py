"""A roadmap on the page and in the exports."""

import csv

import fastexcel
import pytest

from tests.projects import ask, backdated, night

# Login has shipped. Only one of search (9) and export (7) fits May's 5 days of backend, and the other follows in June.
# Themes takes more than any release has.
REQUIREMENTS = """id,name,value,probability,backend,shipped
login,Login,1,1,9,yes
search,<b>Search</b>,9,1,4,
export,Export,7,1,3,
themes,Themes,2,1,20,
"""
RELEASES = """
[[releases]]
name = "May"
weight = 2
capacity = { backend = 5 }

[[releases]]
name = "June"
weight = 1
capacity = { backend = 12 }
"""


def planned_roadmap(folder, settings=RELEASES):
    (folder / "requirements.csv").write_text(REQUIREMENTS)
    (folder / "dars.toml").write_text(settings)
    night(backdated(folder))
    return folder


@pytest.fixture(scope="module")
def roadmap(tmp_path_factory):
    return planned_roadmap(tmp_path_factory.mktemp("roadmap"))


def test_the_board_shows_each_release_and_its_load(open_report, roadmap):
    page = open_report(roadmap, java_script_enabled=False)
    assert page.inner_text(".recommendation") == "Ship 2 of 3 open requirements in 2 releases."
    expected = [("May", "<b>Search</b>", "4 of 5", 0.8), ("June", "Export", "3 of 12", 0.25)]
    for card, (*texts, filled) in zip(page.locator(".board .card").all(), expected, strict=True):
        assert all(text in card.inner_text() for text in texts)
        bar, track = (card.locator(selector).bounding_box()["width"] for selector in (".track span", ".track"))
        assert bar / track == pytest.approx(filled, abs=0.01)
    assert all(text in page.inner_text("main") for text in ("In no release: Themes.", "Already shipped: Login."))


def test_the_exports_hold_the_roadmap(roadmap, tmp_path):
    for ending in ("csv", "xlsx", "md"):
        ask(roadmap, "export", "--to", tmp_path / f"plans.{ending}")
    expected = {"login": None, "search": "May", "export": "June", "themes": None}
    with (tmp_path / "plans.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "dars"]
    assert {row["requirement"]: row["release"] or None for row in rows} == expected
    book = fastexcel.read_excel(tmp_path / "plans.xlsx")
    sheet, loads = (book.load_sheet(name).to_polars().filter(method="dars") for name in ("Roadmap", "Loads"))
    assert dict(sheet.select("requirement", "release").rows()) == expected
    assert loads.filter(resource="backend")["load"].to_list() == [4, 3]
    assert "- June adds Export. The product then earns 17.00." in (tmp_path / "plans.md").read_text()


@pytest.mark.slow
def test_an_impossible_roadmap_is_said_once_beside_the_tiers(tmp_path):
    settings = f'{RELEASES}include = ["themes"]\n[[tiers]]\nname = "basic"\nprice = 9\n'
    page = (planned_roadmap(tmp_path, settings) / "out" / "report.html").read_text()
    assert page.count("The roadmap has no plan.") == 1
    assert "Offer this tier." in page
