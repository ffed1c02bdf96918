"""A roadmap small enough to work by hand, through the commands and the result tables.

Two releases, each with 5 days of Back end and 4 of Front end. The core has shipped, and earns 10 in both.

              value  back  front
    search      8     5           keeps half without filters
    filters     2           4
    export      7     3     1
    sharing     3     2     3     requires export

r1 can add export and sharing (10), search and filters (10), or less. With the weights 2 and 1 both orders tie, so r1
has only 3 days of Front end: export alone (7) is then its best, and r2 adds search and filters (10).
That is 2 x 17 + 27 = 61. With a fourth day, r1 adds 10 and r2 the other 10: 2 x 20 + 30 = 70.
"""

import polars as pl
import pytest

from dars_tasks import InputError, plan
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.dry_run import check_project
from dars_tasks.runs.pipelines import mining_run, selection_run
from dars_tasks.settings.loading import load_project
from tests.projects import ask, ask_json, backdated, night, query

FILES = {
    "requirements.csv": """id,value,shipped,Back end,Front end
core,10,yes,50,50
search,8,,5,
filters,2,no,,4
export,7,,3,1
sharing,3,,2,3
""",
    "rules.csv": "rule,requirement,others\nrequires,sharing,export\nrequires,export,core\n",
    "dependencies.csv": "requirement,depends_on,strength\nsearch,filters,0.5\n",
    "dars.toml": """
[rules]
path = "rules.csv"
[dependencies]
path = "dependencies.csv"
[selection]
methods = ["dars", "pcbk"]
bottleneck_percent = 40

[[releases]]
name = "r1"
weight = 2
capacity = { "back end" = 5, front_end = 3 }

[[releases]]
name = "r2"
capacity = { "Back End" = 5, front_end = 4 }
""",
}
ROADMAP = "SELECT requirement, coalesce(release, if(shipped, 'shipped', '-')) FROM latest_roadmap WHERE method = 'dars'"
BEST = {"core": "shipped", "search": "r2", "filters": "r2", "export": "r1", "sharing": "-"}


def write(folder):
    """Write the project's files into the folder."""
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return backdated(folder)


def edit(folder, name, old, new):
    """Replace a text in one of the project's files."""
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new))
    backdated(folder)


@pytest.fixture
def backlog(tmp_path):
    return write(tmp_path)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """The project after one run. It is shared, so its latest plans must stay as they are."""
    folder = write(tmp_path_factory.mktemp("roadmap"))
    night(folder)
    return folder


def by_requirement(slips):
    """Index the slips of a JSON answer by their requirement."""
    return {slip["requirement"]: (slip["change"], slip["before"], slip["after"]) for slip in slips}


@pytest.mark.slow
def test_the_tables(solved):
    assert dict(query(solved, ROADMAP)) == BEST
    plans = "SELECT tier, status, overall_value, weight FROM latest_plans WHERE method = 'dars' ORDER BY release_number"
    assert query(solved, plans) == [("r1", "optimal", 17, 2), ("r2", "optimal", 27, 1)]
    held = "SELECT requirement FROM latest_plan_items WHERE method = 'dars' AND tier = 'r1' AND selected"
    assert query(solved, held) == [("core",), ("export",)]
    assert query(solved, "SELECT release, resource, load, capacity FROM latest_loads WHERE method = 'dars'") == [
        ("r1", "back end", 3, 5),
        ("r1", "front_end", 1, 3),
        ("r2", "back end", 5, 5),
        ("r2", "front_end", 4, 4),
    ]
    # By stated value, search is the best first release, and export with sharing the best second.
    assert dict(query(solved, ROADMAP.replace("dars", "pcbk"))) == BEST | {
        "search": "r1",
        "filters": "-",
        "export": "r2",
        "sharing": "r2",
    }


def test_the_bottleneck(solved):
    # Seven days of Back end in r2 would fit sharing with search, but not with filters: 7 in place of 10.
    rows = query(solved, "SELECT resource, round(extra, 9), gain, bottleneck, status FROM latest_bottlenecks")
    assert rows == [("front_end", 2.8, 9, True, "optimal"), ("back end", 4, 0, False, "optimal")]
    assert "The bottleneck is front_end: 40% more (2.8 in all) would gain 9.00 (14.8%)" in ask(solved, "show")
    assert ask_json(solved, "show")["weighted_overall_value"] == 61


def test_explain_says_why_a_requirement_waits(solved):
    found = ask_json(solved, "explain", "search")
    assert (found["tier"], found["timing"]["release"]) == ("r1", "r2")
    assert found["timing"]["shortages"] == [{"resource": "back end", "needed": 5, "left": 2, "capacity": 5}]
    # Search alone earns 4, and r2 then adds export and sharing: 2 x 14 + 24 = 52.
    assert found["timing"]["value_change"] == -9
    assert by_requirement(found["timing"]["slips"])["export"] == ("slipped", "r1", "r2")
    assert "search waits until r2" in ask(solved, "explain", "r1", "search")
    assert "a capacity for front_end of at most 3 in 'r1'" in ask(solved, "explain", "r1", "filters")
    assert "core has already shipped" in ask(solved, "explain", "core")
    assert "sharing is in no release" in ask(solved, "explain", "sharing")


@pytest.mark.slow
def test_what_if_pins_a_release_or_changes_a_capacity(solved):
    pinned = ask_json(solved, "what-if", "r2", "--pin", "export")
    assert pinned["weighted_overall_value"] == 52
    assert by_requirement(pinned["slips"])["export"] == ("slipped", "r1", "r2")
    for change in ("Front end=4", "front_end=+1"):
        assert ask_json(solved, "what-if", "r1", "--capacity", change)["weighted_overall_value"] == 70
    assert dict(query(solved, ROADMAP)) == BEST


def test_an_impossible_roadmap_names_the_infeasible_set(solved):
    (reason,) = {row["reason"] for row in ask_json(solved, "what-if", "r1", "--pin", "sharing", status=3)["plans"]}
    assert reason == (
        "These cannot all hold: sharing requires export (rules line 2); include sharing in 'r1'; a capacity for "
        "front_end of at most 3 in 'r1'. The least capacity for front_end that would work in 'r1' is 4."
    )
    assert "core has shipped; exclude core in 'r2'" in ask(solved, "what-if", "r2", "--exclude", "core", status=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--capacity", "frontal=3"], "Did you mean 'front_end'"),
        (["--capacity", "front_end=-3"], "an amount of 0 or more"),
        (["--capacity", "front_end"], "should read NAME=AMOUNT"),
        (["--budget", "3"], "no cost is given for search"),
        (["--price", "3"], "is a release"),
        (["--pin", "core"], "has shipped"),
        (["--alternatives", "1"], "for tiers only"),
    ],
)
def test_a_what_if_that_makes_no_sense(solved, arguments, message):
    with pytest.raises(InputError, match=message):
        ask(solved, "what-if", "r1", *arguments)


@pytest.mark.slow
def test_diff_says_what_slipped_once_a_release_is_out(backlog):
    night(backlog)
    edit(backlog, "requirements.csv", "export,7,,", "export,7,done,")
    edit(backlog, "requirements.csv", "search,8,,5", "search,8,,6")
    edit(backlog, "dars.toml", '"r2"\ncapacity = { "Back End" = 5', '"r3"\ncapacity = { "Back End" = 6')
    edit(backlog, "dars.toml", '"r1"', '"r2"')
    night(backlog)
    found = ask_json(backlog, "diff")
    assert by_requirement(found["slips"]) == {
        "search": ("slipped", "r2", "r3"),
        "filters": ("slipped", "r2", "r3"),
        "sharing": ("added", None, "r2"),
        "export": ("shipped", "r1", None),
    }
    assert {"export has shipped", "back end of search from 5 to 6"} <= {one["change"] for one in found["inputs"]}


@pytest.mark.slow
def test_tiers_beside_releases_know_nothing_of_them(backlog):
    edit(backlog, "dars.toml", "[rules]", '[[tiers]]\nname = "lite"\nprice = 10\nexclude = ["core"]\n[rules]')
    night(backlog, "selection.nested=true")
    assert dict(query(backlog, ROADMAP)) == BEST
    lite = "SELECT requirement FROM latest_plan_items WHERE method = 'dars' AND tier = 'lite' AND selected"
    assert query(backlog, lite) == [("search",), ("filters",)]


@pytest.mark.slow
def test_a_selection_run_plans_from_the_stored_columns(backlog):
    mining_run(load_project(backlog), None, SERIAL)
    selection_run(load_project(backlog), SERIAL)
    assert dict(query(backlog, ROADMAP)) == BEST
    with pytest.raises(InputError, match="'design', a column that the stored requirements lack"):
        selection_run(load_project(backlog, None, ["releases.r1.capacity.design=1"]), SERIAL)


def test_without_releases_a_shipped_column_means_nothing():
    frame = pl.DataFrame({"id": ["a", "b"], "value": [1, 2], "probability": [1, 1], "shipped": ["yes", "soon"]})
    items = plan(frame, tiers=[{"name": "one", "price": 2}]).plan_items
    assert items.filter("selected", method="dars")["requirement"].to_list() == ["b"]


def test_in_memory_and_kept_while_nearly_best():
    def planned(second, **more):
        frame = pl.DataFrame({"id": ["a", "b", "c"], "value": [10.0, second, None], "cost": [1, 1, None]})
        releases = [{"name": name, "budget": 1} for name in ("now", "next")]
        return plan(frame.with_columns(shipped=pl.col("id") == "c"), releases=releases, **more)

    first = planned(9.9)
    assert first.roadmap.filter(method="dars")["release"].to_list() == ["now", "next", None]
    assert first.loads.filter(method="dars")["resource", "load"].rows() == [("budget", 1)] * 2
    assert planned(10.1).roadmap.filter(method="dars")["release"].to_list() == ["next", "now", None]
    kept = planned(10.1, previous=first, settings={"selection": {"keep_within": 0.01}})
    assert kept.roadmap.filter(method="dars")["release"].to_list() == ["now", "next", None]
    assert kept.plans.filter(method="dars")["status"].to_list() == ["kept"] * 2


@pytest.mark.parametrize("header", ["line", "file", "2027", "budget", "cost", "^a.*$", "value", "shipped_number"])
def test_a_capacity_may_name_any_column(header):
    frame = pl.DataFrame({"id": ["a", "b", "c"], "value": [3, 2, 1], "cost": [1, 1, 1]} | {header: [3, 2, 1]})
    result = plan(frame, releases=[{"name": "r", "budget": 2, "capacity": {header: 2}}])
    assert result.roadmap.filter(method="dars")["release"].to_list() == [None, "r", None]
    assert result.findings.filter(check_name="oversized")["count"].to_list() == [1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("dars.toml", "front_end = 4", "front = 4", r"line 1: There is no column 'front'. Did you mean 'Front end'"),
        ("dars.toml", "front_end = 4", "front_end = -4", r"line 17: releases\[2\].capacity.front_end should be gr"),
        ("dars.toml", "front_end = 4", "back_end = 4", "'Back End' and 'back_end' name the same column"),
        ("dars.toml", '"r2"', '"R1"', "two releases are named"),
        ("dars.toml", "[rules]", '[[tiers]]\nname = "r2"\n[rules]', "a tier and a release are both named 'r2'"),
        ("dars.toml", 'capacity = { "Back End" = 5, front_end = 4 }', "", "give 'r2' a budget, a capacity"),
        ("dars.toml", "weight = 2", 'include = ["serch"]', "'serch' is not a requirement. Did you mean 'search'"),
        ("dars.toml", "weight = 2", "budget = 2", "line 3: No requirement has a cost"),
        ("requirements.csv", "8,,5,", "8,,-5,", "line 3: The amount under 'back end' is -5"),
        ("requirements.csv", "8,,5,", "8,,XL,", "line 3: The amount under 'back end' is 'XL'"),
        ("requirements.csv", "8,,5,", "8,Closed,5,", "line 3: It is unclear whether 'Closed' means shipped"),
    ],
)
def test_bad_input(backlog, name, old, new, message):
    edit(backlog, name, old, new)
    with pytest.raises(InputError, match=message):
        check_project(load_project(backlog), None, False)
