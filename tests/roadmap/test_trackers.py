"""Backlogs as issue trackers keep them: priorities, filters, epics, sub-tasks, links and missing estimates."""

from itertools import product

import numpy as np
import polars as pl
import pytest

from dars_tasks import InputError, plan
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.pipelines import selection_run
from dars_tasks.settings.loading import load_project
from tests.projects import ask, backdated, night, query

PARENT = {"columns": {"parent": "parent"}}


def planned(text, limits=(5, 5), rules=None, **settings):
    """Plan the rows of a CSV, and return each requirement's release and the messages of the warnings by their names."""
    frame = pl.read_csv(text.replace(" ", "\n").encode(), infer_schema=False)
    releases = [{"name": f"r{number}", "capacity": {"days": limit}} for number, limit in enumerate(limits, start=1)]
    return outcome(frame, releases, rules, **settings)


def outcome(frame, releases, rules=None, **settings):
    selection = {"methods": ["dars"], "bottleneck_percent": 0}
    result = plan(frame, releases=releases, rules=rules, settings={"requirements": settings, "selection": selection})
    timing = pl.when("shipped").then(pl.lit("shipped")).otherwise("release")
    warnings = result.findings.filter(severity="warning").select("check_name", "message")
    return dict(result.roadmap.select("requirement", timing).rows()), dict(warnings.rows())


def test_listed_words_stand_for_values():
    table = "id,value,days a,low,5 b,HIGH,5 c,,5 d,3,5"
    timing, warnings = planned(table, (5, 5, 5), values={"High": 9, "Low": 1, "": 2})
    assert (timing, warnings) == ({"b": "r1", "d": "r2", "c": "r3", "a": None}, {})
    with pytest.raises(InputError, match="line 1: 'low' has no value"):
        planned(table, values={"High": 9, "": 2})


@pytest.mark.parametrize("words", ["Highest,High,Low", "Blocker,Critical,Major", "P0,P1,P3", "1-High,2-Medium,3-Low"])
def test_the_usual_priorities_need_no_setting(words):
    first, second, third = words.split(",")
    timing, warnings = planned(f"id,value,days c,{third},5 b,{second},5 a,{first},5")
    assert timing == {"a": "r1", "b": "r2", "c": None}
    assert list(warnings) == ["priority_values"]


def test_filters_remove_rows_before_they_are_checked():
    table = "id,value,days,Kind,Team a,1,5,story,7.0 b,?,XL,bug,7 c,9,5,Story,8 d,2,5,Story,7"
    timing, warnings = planned(table, keep={"kind": "STORY"}, drop={"Team": [8, 9], "Teem": [1]})
    assert timing == {"d": "r1", "a": "r2"}
    assert "unmatched_filter" in warnings
    with pytest.raises(InputError, match="that `keep` and `drop` leave"):
        planned(table, keep={"Kind": "Epic"})


def test_filters_and_words_work_for_tiers_too():
    frame = pl.DataFrame({"id": ["a", "b"], "value": ["big", "big"], "probability": [1, 1], "old": [True, False]})
    settings = {"requirements": {"drop": {"old": True}, "values": {"big": 4}}}
    result = plan(frame, tiers=[{"name": "all"}], settings=settings)
    assert result.requirements["requirement", "value"].rows() == [("b", 4)]


def test_work_with_no_estimate_waits_and_so_does_what_needs_it():
    table = "id,value,days blank,9, zero,1,0 needy,9,1"
    rules = pl.DataFrame({"rule": ["requires"], "requirement": ["needy"], "others": ["blank"]})
    timing, warnings = planned(table, rules=rules)
    assert timing == {"blank": None, "zero": "r1", "needy": None}
    assert "1 requirement: blank." in warnings["unestimated"]
    assert warnings["waits_for_estimate"].endswith(": needy.")
    assert planned(table, rules=rules, default_estimate=0) == (dict.fromkeys(timing, "r1"), {})
    assert planned(table, rules=rules, default_estimate=5)[0] == {"blank": "r1", "zero": "r1", "needy": "r2"}


def test_a_blank_beside_an_estimate_is_no_work_and_a_promise_is_kept():
    frame = pl.DataFrame({"id": ["a", "b", "c"], "value": [1, 2, 3], "web": [4, None, None], "api": [None, 4, None]})
    capacity = {"web": 4, "api": 4}
    releases = [{"name": "r1", "capacity": capacity}, {"name": "r2", "capacity": capacity, "include": ["c"]}]
    timing, warnings = outcome(frame, releases)
    assert timing == {"a": "r1", "b": "r1", "c": "r2"}
    assert warnings["planned_as_free"].endswith(": c.")


def test_value_and_effort_in_one_column():
    assert list(planned("id,days a,2 b,2", columns={"value": "days"})[1]) == ["value_is_effort"]
    assert list(planned("id,value,days a,2,2 b,3,3")[1]) == ["value_is_effort"]
    assert planned("id,value,days a,2,2 b,4,3")[1] == {}


@pytest.mark.parametrize("value", ["", "0", "1"])
def test_an_epic_ships_with_its_last_child_whatever_it_is_worth(value):
    table = f"id,value,days,parent top,{value},, epic,{value},,top a,9,5,epic b,5,5,epic c,1,5,"
    assert planned(table, (5, 5, 5), **PARENT) == ({"top": "r2", "epic": "r2", "a": "r1", "b": "r2", "c": "r3"}, {})


def test_a_column_called_parent_means_nothing_until_it_is_mapped():
    assert planned("id,value,days,parent base,9,5, extra,1,5,base")[0] == {"base": "r1", "extra": "r2"}


def test_an_epics_estimate_counts_only_if_its_children_have_none():
    timing, warnings = planned("id,value,days,parent epic,1,40, a,9,5,epic b,5,5,epic", **PARENT)
    assert (timing, list(warnings)) == ({"epic": "r2", "a": "r1", "b": "r2"}, ["parent_estimate"])
    timing, warnings = planned("id,value,days,parent epic,1,5, a,1,,epic b,1,,epic c,9,5,", **PARENT)
    assert (timing, warnings) == ({"epic": "r2", "a": "r2", "b": "r2", "c": "r1"}, {})


def test_an_epics_status_may_disagree_with_its_children():
    table = "id,value,days,parent,shipped open,1,,, a,1,5,open,yes closed,1,,,yes b,1,5,closed, c,9,5,gone,"
    timing, warnings = planned(table, **PARENT)
    assert timing == {"open": "shipped", "a": "shipped", "closed": "shipped", "b": "r2", "c": "r1"}
    assert set(warnings) == {"open_children", "unknown_parent"}


def test_parents_in_a_circle():
    with pytest.raises(InputError, match="among the parents of its own parent"):
        planned("id,value,days,parent a,1,1,b b,1,1,a", **PARENT)


def test_subtasks_are_parts_of_their_parent():
    """a takes 2 + 3 and b its own 5. A sub-task of b blocks one of a. c is only partly estimated."""
    table = (
        "id,value,days,parent,type,shipped,by a,9,,,,, a1,9,2,a,sub,,b1 a2,9,3,a,sub,,a1 a3,9,7,a,sub,yes, "
        "b,1,5,,,, b1,9,,b,sub,, c,9,,,,, c1,9,1,c,sub,, c2,9,,c,sub,,"
    )
    columns = {"parent": "parent", "blocked_by": "by"}
    timing, warnings = planned(table, columns=columns, subtask_when=["Sub"])
    assert (timing, list(warnings)) == ({"a": "r2", "b": "r1", "c": None}, ["unestimated"])


def test_links_hold_only_between_open_issues():
    table = "id,value,days,shipped,blocks a,9,5,, b,2,5,,a c,1,5,,done done,1,5,yes,c"
    timing, warnings = planned(table, columns={"blocks": "blocks", "blocked_by": "not exported"})
    assert (timing, warnings) == ({"a": "r2", "b": "r1", "c": None, "done": "shipped"}, {})


def test_the_stored_roadmap_knows_of_epics_and_missing_estimates(tmp_path):
    (tmp_path / "requirements.csv").write_text("id,value,days,parent\nepic,,,\na,2,5,epic\nb,1,5,epic\nvague,9,,\n")
    releases = "".join(f'[[releases]]\nname = "r{number}"\ncapacity = {{ days = 5 }}\n' for number in (1, 2))
    (tmp_path / "dars.toml").write_text(f'requirements.columns.parent = "parent"\n{releases}')
    night(backdated(tmp_path))
    selection_run(load_project(tmp_path), SERIAL)
    roadmap = "SELECT requirement, release FROM latest_roadmap WHERE method = 'dars'"
    assert dict(query(tmp_path, roadmap)) == {"epic": "r2", "a": "r1", "b": "r2", "vague": None}
    assert "It has no estimate" in ask(tmp_path, "explain", "vague")


def check_random_backlog(seed):
    """Plan five stories under two epics, and compare with trying every release for every story."""
    random = np.random.default_rng(seed)
    values = random.integers(0, 9, 7)
    days = [int(amount) if random.random() < 0.85 else None for amount in random.integers(0, 6, 5)]
    parents = [0, 1, *random.choice([0, 1, None], 3)]
    limits = random.integers(2, 9, 2)
    blocked, blocker = random.choice(7, 2, replace=False)
    ids = ["s0", "s1", "s2", "s3", "s4", "e0", "e1"]
    frame = pl.DataFrame(
        {
            "id": ids,
            "value": values,
            "days": pl.Series([*days, None, None], dtype=pl.Int64),
            "parent": [f"e{parent}" if parent is not None else "" for parent in [*parents, None, None]],
            "by": [ids[blocker] if at == blocked else "" for at in range(7)],
        }
    )
    worth = {}
    for stories in product(range(3), repeat=5):  # the place 2 is no release
        places = (*stories, *(max(at for at, of in zip(stories, parents, strict=True) if of == e) for e in (0, 1)))
        taken = [[amount for amount, at in zip(days, stories, strict=True) if at == release] for release in (0, 1)]
        fits = all(None not in some and sum(some) <= limit for some, limit in zip(taken, limits, strict=True))
        if fits and places[blocker] <= places[blocked]:
            worth[places] = values @ (2 - np.array(places))
    releases = [{"name": str(at), "capacity": {"days": int(limit)}} for at, limit in enumerate(limits)]
    timing, _ = outcome(frame, releases, columns={"parent": "parent", "blocked_by": "by"})
    assert worth[tuple(int(timing[id_] or 2) for id_ in ids)] == max(worth.values())


@pytest.mark.parametrize("seed", range(10))
def test_epics_against_brute_force(seed):
    check_random_backlog(seed)


def test_a_parent_may_go_by_another_id_whose_digits_a_spreadsheet_has_grouped():
    table = 'id,value,days,number,parent epic,1,,10101.0, a,9,5,,"10,101" b,5,5,,10101'
    columns = {"parent": "parent", "other_id": "number"}
    assert planned(table, columns=columns) == ({"epic": "r2", "a": "r1", "b": "r2"}, {})
