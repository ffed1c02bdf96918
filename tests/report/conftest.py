"""Projects and a browser that the tests of the report share. A test must not change a project of session scope."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.projects import SETTINGS, backdated, night, write_small_project


@pytest.fixture(scope="session")
def odd_names():
    """Names that a spreadsheet, a browser, a terminal or Markdown could take for more than text."""
    return ("=1+1", "<b>x</b></script><img src=x>", "[red]x [a](b) \x1b[2J", "{=SUM(1)} | *é*")


@pytest.fixture(scope="session")
def odd(tmp_path_factory, odd_names):
    """The small project, with names and a tier that look like formulas and markup."""
    project = write_small_project(tmp_path_factory.mktemp("odd") / "it's odd", odd_names)
    night(project, "tiers.basic.name=<i>[bold]'basic", "sweep.steps=3")
    return project


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """The small project after one run."""
    project = write_small_project(tmp_path_factory.mktemp("small") / "project")
    night(project)
    return project


@pytest.fixture(scope="session")
def from_today_run(tmp_path_factory):
    """The small project with today's tiers, after one run.

    Today basic holds sync, which earns 2 without api, and plus holds sync and themes, which earn 4.5.
    """
    project = write_small_project(tmp_path_factory.mktemp("from_today") / "project")
    (project / "today.csv").write_text("tier,requirement\nbasic,sync\nplus,sync|themes\n")
    (project / "dars.toml").write_text(f'today.path = "today.csv"\n{SETTINGS}')
    night(backdated(project))
    return project


@pytest.fixture
def from_today(from_today_run, tmp_path):
    """A copy of that project and its run, for a test to change. A further run need not check the sales again."""
    return shutil.copytree(from_today_run, tmp_path / "from_today")


@pytest.fixture(scope="session")
def browser():
    installed = [name for name in ("chromium", "chromium-browser", "google-chrome") if shutil.which(name)]
    executable = None  # Playwright's own
    if installed:
        executable = shutil.which(installed[0])
    elif not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture(scope="session")
def browser_tab(browser):
    """Gives an offline tab with the given options. Tabs are reused, since a new one starts several processes."""
    tabs = {}

    def tab_with(**options):
        key = repr(sorted(options.items()))
        if key not in tabs:
            tabs[key] = browser.new_context(offline=True, **options).new_page()
            tabs[key].set_default_timeout(120_000)
        return tabs[key]

    return tab_with


@pytest.fixture
def open_report(browser_tab):
    """Opens a project's report with no network. The test fails on any console error or request for anything else."""
    pages = set()
    errors = []

    def on_console(message):
        if message.type in ("error", "warning"):
            errors.append(message.text)

    def on_page_error(error):
        errors.append(str(error))

    def on_request(request):
        if not request.is_navigation_request():
            errors.append(request.url)

    listeners = {"console": on_console, "pageerror": on_page_error, "request": on_request}

    def open_page(project, **options):
        page = browser_tab(**options)
        if page not in pages:
            pages.add(page)
            for event, listener in listeners.items():
                page.on(event, listener)
        page.emulate_media(media="screen")
        page.goto((project / "out" / "report.html").as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body[data-drawn]")
        assert page.locator("b, i, img").count() == 0
        return page

    yield open_page
    for page in pages:
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
    assert errors == []
