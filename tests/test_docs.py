"""What the manual tells people to run, runs."""

import re
import tomllib
from pathlib import Path

import pytest

from dars_tasks.settings.loading import parse_settings
from dars_tasks.settings.project import Settings
from tests.projects import ask_json

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    found = [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]
    assert found
    return found


@pytest.mark.slow
@pytest.mark.parametrize("sql", blocks("sql"), ids=lambda sql: sql[:40])
def test_the_queries_give_rows(sql, saas, case_study):
    assert ask_json(case_study if "latest_sweep" in sql else saas, "sql", sql)


def test_the_python_example():
    for code in blocks("python"):
        assert "assert " in code
        exec(code, {})


def test_the_settings_examples_are_valid():
    for text in blocks("toml"):
        assert parse_settings(tomllib.loads(text)).model_fields_set


def test_every_setting_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    keys = {key for section in Settings.model_json_schema()["$defs"].values() for key in section["properties"]}
    assert [key for key in keys if f"`{key}" not in manual] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
