import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.projects import SETTINGS, backdated, night, write_small_project


@pytest.fixture(scope="session")
def odd_names():
    return ("=1+1", "<b>x</b></script><img src=x>", "[red]x [a](b) \x1b[2J", "{=SUM(1)} | *é*")


@pytest.fixture(scope="session")
def odd(tmp_path_factory, odd_names):
    """The small project, with names and a tier that look like formulas and markup."""
    project = write_small_project(tmp_path_factory.mktemp("odd") / "it's odd", odd_names)
    night(project, "tiers.basic.name=<i>[bold]'basic", "sweep.steps=3")
    return project


@pytest.fixture(scope="session")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser):
    """Opens a project's report with no network. The test fails on any console error or request for anything else."""
    contexts, troubles = [], []

    def open_report(project, file="report.html", **options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
        page.goto((project / "out" / file).as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body[data-drawn]")
        assert page.locator("b, i, img").count() == 0
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert troubles == []


@pytest.fixture
def from_today(small):
    """Today basic holds sync, which earns 2 without api, and plus holds sync and themes, which earn 4.5."""
    (small / "today.csv").write_text("tier,requirement\nbasic,sync\nplus,sync|themes\n")
    (small / "dars.toml").write_text(f'today.path = "today.csv"\n{SETTINGS}')
    return backdated(small)
