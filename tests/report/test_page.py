"""The report in a real browser, with no network."""

from itertools import pairwise

import numpy as np
import pytest

from tests.projects import backdated, night

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

# How many bars, lines, points, cells or arrows each chart has. A path holds one for each place that it moves to.
MARKS = """figures => figures.map(figure => [...figure.querySelectorAll(".datum")]
    .reduce((marks, datum) => marks + (datum.getAttribute("d")?.match(/M/g).length ?? 1), 0))"""


def read(page):
    """Return the text of the page, and the number of marks in each of its charts."""
    return page.inner_text("body"), page.eval_on_selector_all(".chart", MARKS)


def names_shown(page):
    return page.locator(".matrix tbody th:visible").all_inner_texts()


def test_the_example_puts_the_answer_first(open_report, saas):
    page = open_report(saas)
    text, marks = read(page)
    sections = ["Recommendation", "The plan", "Value per tier", "What changed", "Where value is lost", "Dependencies"]
    assert [title for title in page.locator("h2").all_inner_texts() if title in sections] == sections
    assert page.locator("h2").last.inner_text() == "Findings"
    assert " is left out" in text
    assert marks[0] == 2 * page.locator(".bar").count() >= 3 * 3 * 2  # tiers, methods, earned and lost
    assert all(marks)


def test_a_sweep_adds_the_papers_comparisons(open_report, case_study):
    text, marks = read(open_report(case_study))
    assert all(title in text for title in ("Risk of value loss", "Distance between", "How often the methods select"))
    assert marks[:10] == [3] * 8 + [3 * 27] * 2
    assert "Resampling" in text
    assert marks[-2:] == [27, 27 * 26 / 2]


def test_names_stay_text(open_report, odd, odd_names):
    page = open_report(odd)
    text, marks = read(page)
    assert all(text.count(name) > 1 for name in odd_names[:2])
    assert "\x1b" not in text
    assert all(marks)
    page.get_by_label("=1+1 in <i>[bold]'basic").check()
    assert f"{odd_names[1]} is left out" in page.inner_text("#preview")
    assert page.locator("b, i, img").count() == 0


def test_it_reads_without_scripts(open_report, small_run):
    page = open_report(small_run, java_script_enabled=False)
    rows = [row.split() for row in page.locator(".matrix tbody tr").all_inner_texts()]
    assert [(row[0], row[3] == "✓", row[4] == "✓") for row in rows] == [
        ("Themes", True, False),
        ("Export", True, False),
        ("Sync", False, True),
        ("API", False, True),
    ]
    assert page.locator(".bars").is_visible()
    assert page.locator(".arcs .datum").is_visible()
    assert page.locator("button:visible, input:visible").count() == 0


def test_search_and_sorting(open_report, small_run):
    page = open_report(small_run)
    by_value = page.locator(".matrix").get_by_role("button", name="Value")
    for order in ("Sync Themes Export API", "API Export Themes Sync", "Themes Export Sync API"):
        by_value.click()
        assert names_shown(page) == order.split()
    page.locator(".matrix").get_by_role("button", name="plus").click()
    assert names_shown(page) == ["Sync", "API", "Themes", "Export"]
    page.locator(".matrix").get_by_role("button", name="Feature").click()
    page.get_by_label("Search features").fill("P")
    assert names_shown(page) == ["API", "Export"]
    assert "2 of 4 features" in page.inner_text(".workbench")


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Sixty groups of five requirements that are bought together."""
    folder = tmp_path_factory.mktemp("large")
    random = np.random.default_rng(0)
    has = random.normal(size=(600, 300)) + np.repeat(random.normal(size=(600, 60)), 5, axis=1) > 2
    rows = "".join(
        f"f{number},Feature {number} of a product with long names,{number % 7 + 1}\n" for number in range(300)
    )
    (folder / "requirements.csv").write_text(f"id,name,value\n{rows}")
    (folder / "sales.csv").write_text("customer,requirement\n" + "".join(f"c{c},f{f}\n" for c, f in np.argwhere(has)))
    (folder / "dars.toml").write_text('[sales]\npath = "sales.csv"\n[[tiers]]\nname = "basic"\nprice = 10\n')
    night(backdated(folder))
    return folder


def test_300_requirements(open_report, large):
    page = open_report(large)
    text, marks = read(page)
    assert "The other 270 features" in text
    assert all(marks)
    assert 20 <= marks[1] <= 24
    labels = sorted((box["x"], box["y"]) for box in (name.bounding_box() for name in page.locator(".arcs li").all()))
    assert all(left != right or below - above >= 20 for (left, above), (right, below) in pairwise(labels))
    assert len(names_shown(page)) == 30
    page.get_by_label("Search features").fill("feature 299")
    assert names_shown(page) == ["Feature 299 of a product with long names"]


def test_paper_gets_every_row_and_no_controls(open_report, large):
    page = open_report(large)
    page.get_by_label("Search features").fill("feature 299")
    page.emulate_media(media="print")
    assert len(names_shown(page)) == 300
    assert page.locator("nav:visible, .tools:visible, #preview:visible").count() == 0


def test_a_phone_shows_the_outcome_beside_the_tick(open_report, large, saas, case_study):
    for project in (case_study, saas, large):
        page = open_report(project, **PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.locator(".matrix input").nth(12).tap()
    assert 0 < page.locator("#preview-value").bounding_box()["y"] < 740
    page.get_by_role("button", name="More").tap()
    assert page.locator("#preview-command").is_visible()
