"""`dars init --from` on exports of Jira. All but the public one are synthetic."""

import csv
import json

import pytest
from typer.testing import CliRunner

from dars_flows.cli.application import app
from dars_tasks import InputError
from tests.projects import backdated, night, query

# The stories take 5 each, so a release of 6 holds one: Search, then Filters, which it blocks, and then Themes.
ISSUES = [
    # key, id, summary, type, status, resolution, priority, estimate, parent, blocked by
    ("A-1", "101", "Finding", "Epic", "To Do", "", 1, None, None, ()),
    ("A-2", "102", "Search", "Story", "In Progress", "", 1, 5, 0, ()),
    ("A-3", "103", "Filters", "Story", "To Do", "", 0, 5, 0, ("A-5", "A-2")),
    ("A-4", "104", "Themes", "Story", "To Do", "", 2, 5, None, ()),
    ("A-5", "105", "Index", "Story", "Done", "Done", 2, 8, 0, ("A-4",)),
    ("A-6", "106", "Write tests", "Sub-task", "To Do", "", 0, None, 3, ()),
    ("A-7", "107", "Voice search", "Story", "Closed", "Won't Do", 0, 3, 0, ()),
    ("A-8", "108", "Crash", "Bug", "To Do", "", 0, None, None, ()),
]
ROADMAP = {"A-1": "R2", "A-2": "R1", "A-3": "R2", "A-4": "R3", "A-5": "shipped", "A-8": None}
TIMING = "SELECT requirement, if(shipped, 'shipped', release) FROM latest_roadmap WHERE method = 'dars'"
WARNINGS = "SELECT check_name FROM latest_findings WHERE severity = 'warning' ORDER BY ALL"
POINTS = "Custom field (Story Points)"
LINK = "Inward issue link (Blocks)"


def write_export(file, priorities="High,Medium,Low", estimates=(POINTS,), parents=(("Parent", 1),), unit=1, links=2):
    """`parents` has each header with the field that it holds. Of two, the first is for sub-tasks."""
    rows = [["Issue key", "Issue id", "Summary", "Issue Type", "Status", "Resolution", "Priority", "Sprint", "Sprint"]]
    rows[0] += [*estimates, *(header for header, _ in parents), *[LINK] * links]
    for number, (*fields, priority, estimate, parent, blockers) in enumerate(ISSUES):
        amounts = [""] * len(estimates)
        if estimate and estimates:
            amounts[number % len(estimates)] = estimate * unit
        above = [""] * len(parents)
        if parent is not None:
            place = 0 if fields[3] == "Sub-task" else -1
            above[place] = ISSUES[parent][parents[place][1]]
        rows.append(
            [*fields, priorities.split(",")[priority], "S1", "S2", *amounts, *above, *[*blockers, "", ""][:links]]
        )
    with file.open("w", newline="", encoding="utf-8-sig") as out:
        csv.writer(out).writerows(rows)
    backdated(file.parent)
    return file


def init(project, export, *more):
    arguments = ["init", str(project), "--from", str(export), "--json", *more]
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"priorities": "Blocker,Critical,Major", "parents": (("Parent id", 1), ("Custom field (Epic Link)", 0))},
        {"priorities": "P1,P2,P3", "parents": (("Parent key", 0),), "estimates": (POINTS, POINTS)},
        {"parents": (("Parent", 0),), "estimates": ("Story Points", "Custom field (Story point estimate)")},
        {"parents": (("Epic Link", 2),), "estimates": ("Original Estimate",), "unit": 3600},
    ],
)
def test_each_form_of_export_gives_the_same_roadmap(tmp_path, form):
    project = tmp_path / "roadmap"
    started = init(project, write_export(tmp_path / "jira.csv", **form))
    assert started["files"] == ["dars.toml"]
    assert [guess["topic"] for guess in started["guesses"] if not guess["sure"]] == ["releases"]
    night(project)
    assert dict(query(project, TIMING)) == ROADMAP
    assert query(project, "SELECT DISTINCT load, capacity FROM latest_loads") == [(5, 6)]
    assert query(project, WARNINGS) == [("unestimated",), ("unsure_guess",)]


def test_a_fresh_export_is_read_in_place_even_with_new_columns_and_priorities(tmp_path):
    project = tmp_path / "roadmap"
    init(project, write_export(tmp_path / "jira.csv", links=0))
    night(project)
    assert dict(query(project, TIMING)) == ROADMAP | {"A-2": "R2", "A-3": "R1"}
    write_export(tmp_path / "jira.csv", priorities="Highest,High,Lowest")
    night(project)
    assert dict(query(project, TIMING)) == ROADMAP


@pytest.mark.parametrize(
    ("form", "topic"),
    [
        ({"priorities": "1,2,3"}, "values"),
        ({"priorities": "High,Soon,"}, "values"),
        ({"estimates": ()}, "default_estimate"),
    ],
)
def test_what_the_export_leaves_open_is_unsure(tmp_path, form, topic):
    started = init(tmp_path / "roadmap", write_export(tmp_path / "jira.csv", **form))
    assert {guess["topic"] for guess in started["guesses"] if not guess["sure"]} == {topic, "releases"}


def test_points_named_as_the_value_are_warned_of(tmp_path):
    started = init(tmp_path / "roadmap", write_export(tmp_path / "jira.csv"), "--column", f"value={POINTS}")
    assert "value_is_effort" in {finding["check_name"] for finding in started["findings"]}


def test_an_estimate_that_is_no_number_is_named(tmp_path):
    export = write_export(tmp_path / "jira.csv")
    export.write_text(export.read_text("utf-8").replace("S2,5,", "S2,TBD,", 1), "utf-8")
    with pytest.raises(InputError, match="line 3: The amount under 'points' is 'TBD'"):
        init(tmp_path / "roadmap", export)


def test_the_public_export(public_data, tmp_path):
    export = public_data / "exports" / "jira-backlog.csv"
    if not export.exists():
        pytest.skip("the public data has no Jira export")
    init(tmp_path, export)
    night(tmp_path)
    timing = dict(query(tmp_path, TIMING))
    with export.open(encoding="utf-8-sig", newline="") as file:
        issues = list(csv.DictReader(file))
    assert len(timing) == len(issues)
    assert None not in timing.values()
    epics = [issue["Issue key"] for issue in issues if issue["Issue Type"] == "Epic"]
    assert len(epics) == 9
    for epic in epics:
        assert timing[epic] == max(timing[issue["Issue key"]] for issue in issues if issue["Parent key"] == epic)
    assert {timing[issue["Issue key"]] for issue in issues if issue["Priority"] == "Highest"} == {"R1"}
    assert query(tmp_path, WARNINGS) == [("unsure_guess",)]
