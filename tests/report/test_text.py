"""Names that look like markup or formulas stay text in every output."""

import csv
import json
import zipfile

import fastexcel
import pytest
from markdown_it import MarkdownIt
from markupsafe import Markup

from dars_tasks.report.markdown import to_markdown
from dars_tasks.report.wording import overview
from dars_tasks.warehouse.results import open_results
from tests.projects import ask


@pytest.mark.slow
def test_names_stay_text_in_the_terminal(odd):
    shown = ask(odd, "show")
    assert all(text in shown for text in ("=1+1", "<b>x</b>", "[red]x", "<i>[bold]'basic"))
    assert "\x1b" not in shown


def test_names_stay_text_in_artifacts(odd, odd_names):
    with open_results(odd / "out") as results:
        html = MarkdownIt("commonmark").enable("table").render(to_markdown(overview.full_details(results.snapshot(1))))
    assert not any(tag in html for tag in ("<b>", "<i>", "<img", "<a ", "<em>"))
    assert all(name.split(" \x1b")[0] in Markup(html).striptags() for name in odd_names)


def test_names_stay_text_in_csv(odd, tmp_path):
    ask(odd, "export", "--to", tmp_path / "plans.csv")
    with (tmp_path / "plans.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if (row["tier"], row["method"]) == ("plus", "dars")]
    assert [row["selected"] for row in rows] == ["true", "true", "false", "false"]
    assert (rows[0]["name"], rows[3]["name"]) == ("'=1+1", "{=SUM(1)} | *é*")
    assert ask(odd, "sql", "SELECT name, -1 AS n FROM requirements LIMIT 1", "--format", "csv").split() == [
        "name,n",
        "'=1+1,-1",
    ]


def test_names_stay_text_in_xlsx(odd, odd_names, tmp_path):
    ask(odd, "export", "--to", tmp_path / "plans.xlsx")
    with zipfile.ZipFile(tmp_path / "plans.xlsx") as book:
        assert not any(b"</f>" in book.read(name) for name in book.namelist())
    tiers = fastexcel.read_excel(tmp_path / "plans.xlsx").load_sheet("Tiers").to_polars()
    assert tiers.filter(plus="yes")["name"].to_list() == list(odd_names[:2])
    assert tiers.filter(requirement="export")["name"].item() == odd_names[3]


def test_json_keeps_names_exactly(odd, odd_names, tmp_path):
    ask(odd, "export", "--format", "json", "--to", tmp_path / "plans")
    exported = json.loads((tmp_path / "plans").read_text())
    assert tuple(item["name"] for item in exported["plan_items"][:4]) == odd_names
    assert exported["plans"][0]["requirements"] == ["themes", "export"]
