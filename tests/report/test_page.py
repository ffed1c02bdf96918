"""The report in a real browser, with no network."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

# How many marks each chart has drawn: shapes in an SVG, or coloured pixels on a canvas.
MARKS = """figures => figures.map(figure => {
    const canvas = figure.querySelector("canvas");
    if (!canvas) return figure.querySelectorAll(".role-mark path").length;
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width * 0.8, canvas.height).data;
    return pixels.filter((red, at) => at % 4 == 0 && Math.abs(red - pixels[at + 2]) > 30).length;
})"""


def opened(project):
    """The page's text, and the marks in each chart. Fails on any console error or request for anything else."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    address, troubles = (project / "out" / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert troubles == []
        assert page.locator("b, i, img").count() == 0
        return page.inner_text("body"), page.eval_on_selector_all(".chart", MARKS)


def test_the_example_puts_the_answer_first(saas):
    text, marks = opened(saas)
    sections = [
        "The plan",
        "Value per tier",
        "What changed",
        "Where value is lost",
        "Dependencies",
        "Resampling",
        "Findings",
    ]
    assert [line for line in text.splitlines() if line in sections] == sections
    assert "Automation rules is left out" in text
    assert marks[0] == 3 * 3 * 2  # tiers, methods, kept and lost
    assert len(marks) == 5
    assert min(marks) > 15


def test_a_sweep_adds_the_papers_comparisons(case_study):
    text, marks = opened(case_study)
    assert all(title in text for title in ("Risk of value loss", "Distance between", "How often the methods select"))
    assert marks[:10] == [3] * 8 + [3 * 27] * 2


def test_names_stay_text(odd, odd_names):
    text, marks = opened(odd)
    assert all(text.count(name) > 1 for name in odd_names[:2])
    assert all(marks)


def test_300_requirements(small, flows):
    random = np.random.default_rng(0)
    has = random.normal(size=(600, 300)) + np.repeat(random.normal(size=(600, 60)), 5, axis=1) > 2
    (small / "requirements.csv").write_text("id,value\n" + "".join(f"f{item},{item % 7 + 1}\n" for item in range(300)))
    (small / "sales.csv").write_text("customer,requirement\n" + "".join(f"c{c},f{f}\n" for c, f in np.argwhere(has)))
    flows.nightly_flow(str(small))
    text, marks = opened(small)
    assert "The other 270 requirements" in text
    assert len(marks) == 5
    assert all(marks)
