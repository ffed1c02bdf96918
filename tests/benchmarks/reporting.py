"""The report: how long it takes to write, to open, and to answer a tick."""

import shutil
import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from dars_tasks.report.page.sections import write_report
from dars_tasks.warehouse.results import open_results
from tests.projects import backdated, copy_a_la_carte, night

from .measuring import alone, row, timed


def report(data):
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        example, retail, blank = Path(scratch, "example"), Path(scratch, "retail"), Path(scratch, "blank.html")
        copy_a_la_carte(example)
        shutil.copytree(data / "retail", retail, copy_function=shutil.copyfile)
        retail.chmod(0o700)
        for folder in (example, retail):
            night(backdated(folder))
        writing = median(alone(_write_first, example / "out") for _ in range(3))
        yield row("Writing the example's report, in a new process", "", None, writing, "")

        blank.write_text("<body data-drawn>Nothing")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            baseline, _ = timed(_open, browser, blank, repeats=5)
            seconds, page = timed(_open, browser, retail / "out" / "report.html", repeats=5)
            tick = page.evaluate(
                """() => {
                    const start = performance.now();
                    document.querySelector(".matrix input").click();
                    document.body.offsetHeight;  // lays the page out again
                    return performance.now() - start;
                }"""
            )
        yield row("Opening the report of `retail`", "A blank page", baseline, seconds, f"a tick takes {tick:.0f} ms")


def _write_first(out):
    """The first time, when the templates must be compiled."""
    with open_results(out) as results:
        return timed(write_report, results, out)[0]


def _open(browser, file):
    page = browser.new_page()
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]")
    return page
