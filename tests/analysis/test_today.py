"""Today's tiers, the moves from them, kept plans and the customers' fit, on the project that projects.py works by hand.

Today basic holds sync, which earns 2 without api, and plus holds sync and themes, which earn 4.5.
"""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array

from dars_tasks import InputError, plan
from dars_tasks.analysis.fit import fit
from dars_tasks.analysis.moves import move_searches
from dars_tasks.domain.plan import Plan, Tier
from dars_tasks.domain.purchases import Purchases
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.pipelines import selection_run
from dars_tasks.selection.planner import solve
from dars_tasks.selection.scoring import score
from dars_tasks.settings.loading import load_project
from dars_tasks.settings.selection import SelectionSettings
from tests.projects import PLANS, ask, ask_json, latest_selections, night, query
from tests.selection.brute_force import make_problem, random_problem, random_tier, worth

TODAY = "tier,requirement\nBasic,sync\nPLUS,sync\nplus,themes\n"
TIERS = [{"name": "basic", "price": 10}, {"name": "plus", "price": 15}]
NEVER = {"resampling": {"mode": "never"}}


@pytest.fixture
def project(small):
    (small / "today.csv").write_text(TODAY)
    with (small / "dars.toml").open("a") as file:
        file.write('[today]\npath = "today.csv"\n')
    return small


@pytest.fixture
def planned_with(small):
    """A function that plans the small project in memory, with the given tiers and selection settings."""
    requirements, sales = (pl.read_csv(small / name) for name in ("requirements.csv", "sales.csv"))

    def call(today=TODAY, tiers=TIERS, previous=None, **selection):
        if today is not None:
            today = pl.read_csv(today.encode())
        settings = NEVER | {"selection": {"methods": ["dars"], **selection}}
        return plan(requirements, sales, tiers=tiers, today=today, previous=previous, settings=settings)

    return call


def chosen(result, method="dars"):
    """Return the selected ids of each tier."""
    items = result.plan_items.filter("selected", method=method)
    return dict(items.group_by("tier").agg("requirement").rows())


@pytest.mark.slow
def test_a_run_stores_today_the_moves_and_the_fit(project):
    night(project)
    assert latest_selections(project) == PLANS
    today = "SELECT tier, status, round(overall_value, 9) FROM latest_plans WHERE method = 'today' ORDER BY ordinal"
    assert query(project, today) == [("basic", "current", 2), ("plus", "current", 4.5)]
    moves = "SELECT max_changes, added, dropped, round(gain, 9) FROM latest_moves WHERE tier = '{}'"
    assert query(project, moves.format("basic")) == [
        (1, [], [], 0),
        (2, ["themes"], ["sync"], 0.5),
        (3, ["themes", "export"], ["sync"], 1.3),
        (None, ["themes", "export"], ["sync"], 1.3),
    ]
    assert query(project, "SELECT reason FROM latest_moves WHERE tier = 'plus' AND max_changes = 2") == [
        ("Adding API earns 0.80 and lifts Sync by 4.00. Dropping Themes gives up 2.50 and frees 5.00 under the cap.",)
    ]
    # Of the 40 customers without sync, 20 have themes and 4 more export. Of the 60 with it, 24 have neither, and
    # of the 20 with sync and no api, 16 have no export.
    counts = "SELECT customers, covered, reached FROM latest_fit WHERE tier = '{}' AND method = '{}' AND segment ISNULL"
    assert query(project, counts.format("basic", "dars")) == [(84, 24, 60)]
    assert query(project, counts.format("plus", "dars")) == [(84, 24, 60)]
    assert query(project, counts.format("basic", "today")) == [(84, 8, 60)]
    assert query(project, counts.format("plus", "today")) == [(84, 8 + 8 + 16, 80)]
    assert set(query(project, "SELECT today_tier, planned_tier, shift, customers FROM latest_shifts")) == {
        ("basic", "plus", "up", 8),  # sync alone
        ("plus", "basic", "down", 16),  # themes alone
        ("plus", None, "lost", 8),  # sync and themes
        (None, "basic", "gained", 8),  # export, and no sync
        (None, "plus", "gained", 16),  # sync and api alone
        (None, None, "nowhere", 28),
    }
    text = ask(project, "moves")
    assert "The best 2 changes bring 38% of the +1.30 that 3 changes gain" in text
    assert "8 customers must move up" in text
    assert {row["tier"] for row in ask_json(project, "moves", "PLUS")["moves"]} == {"plus"}


@pytest.mark.slow
def test_the_fewest_changes_that_show_as_80_percent_are_named(tmp_path):
    (tmp_path / "requirements.csv").write_text("id,value,probability\nheld,1,1\na,796,1\nb,104,1\nc,100,1\n")
    (tmp_path / "today.csv").write_text("tier,requirement\nall,held\n")
    (tmp_path / "dars.toml").write_text(
        '[requirements]\npath = "requirements.csv"\n[today]\npath = "today.csv"\n[[tiers]]\nname = "all"\n'
    )
    night(tmp_path)
    assert "The best single change brings 80% of the +1,000.00 that 3 changes gain" in ask(tmp_path, "moves")


@pytest.mark.slow
def test_a_selection_run_and_a_what_if_know_today(project):
    night(project)
    selection_run(load_project(project, None, ["tiers.basic.max_changes=2"]), SERIAL)
    assert latest_selections(project)["basic"] == ["themes"]
    assert query(project, "SELECT covered FROM latest_fit WHERE tier = 'basic' AND method = 'dars'") == [(16,)]
    # At a price of 21 all four would be best, but that is three changes.
    (answer,) = ask_json(project, "what-if", "basic", "--price", 21)["plans"]
    assert answer["requirements"] == ["sync", "api", "themes"]
    (answer,) = ask_json(project, "what-if", "basic", "--price", 21, "--max-changes", 1)["plans"]
    assert answer["requirements"] == ["sync", "api"]


@pytest.mark.slow
def test_without_today_there_are_no_moves(planned):
    with pytest.raises(InputError, match=r"\[today\]"):
        ask(planned, "moves")
    with pytest.raises(InputError, match="'basic' has max_changes, but is not among today's"):
        night(planned, "tiers.basic.max_changes=1")


def test_what_today_breaks_is_scored_and_reported(planned_with):
    tiers = [{"name": "basic", "price": 10, "exclude": ["api"]}, {"name": "plus", "price": 15}]
    result = planned_with("tier,requirement\nbasic,sync|api\nplus,themes\nlegacy,export\n", tiers, nested=True)
    today = result.plans.filter(method="today")
    assert today["overall_value"].to_list() == pytest.approx([6.8, 2.5, 0.8])
    assert today["reason"][0] == ("Its values sum to 12, over the cap of 10. It holds api, which the tier excludes.")
    messages = " ".join(result.findings["message"])
    assert "not nested: 'basic' holds sync, api, and 'plus' does not" in messages
    assert "'legacy' is not in [[tiers]]" in messages


def test_last_nights_plan_is_kept_while_it_is_allowed_and_near(planned_with):
    last = planned_with(None, [{"name": "t", "price": 12}])  # sync and api: 6.8
    wider = [{"name": "t", "price": 16}]  # with export too: 7.6
    kept = planned_with(None, wider, last, keep_within=0.11)
    assert chosen(kept) == {"t": ["sync", "api"]}
    assert kept.plans.select("status", "gap").row(0) == ("kept", pytest.approx(0.8 / 7.6))
    for tiers, share, best in (
        (wider, 0.1, ["sync", "api", "export"]),
        ([{"name": "t", "price": 11}], 0.9, ["api", "themes", "export"]),
        ([{"name": "t", "price": 12}], 0.9, ["sync", "api"]),
    ):
        result = planned_with(None, tiers, last, keep_within=share)
        assert (chosen(result), result.plans["status"][0]) == ({"t": best}, "optimal")


@pytest.mark.slow
def test_a_kept_plan_does_not_drift_from_night_to_night(small):
    night(small, "tiers.plus.price=12")
    for price, status in ((16, "kept"), (16, "kept"), (21, "optimal")):
        night(small, f"tiers.plus.price={price}", "selection.keep_within=0.15")
        assert query(small, "SELECT status FROM latest_plans WHERE tier = 'plus' AND method = 'dars'") == [(status,)]


def test_a_ladder_is_kept_whole_or_not_at_all(planned_with):
    def ladder(low, high):
        return [{"name": "low", "price": low}, {"name": "high", "price": high}]

    last = planned_with(None, ladder(12, 16), nested=True)  # 6.8 and 7.6
    assert (
        planned_with(None, ladder(12, 17), last, nested=True, keep_within=0.2).plans["status"].to_list() == ["kept"] * 2
    )
    result = planned_with(None, ladder(11, 16), last, nested=True, keep_within=0.9)
    assert result.plans["status"].to_list() == ["optimal"] * 2


@pytest.mark.parametrize("seed", range(8))
def test_the_moves_against_brute_force(seed):
    random, settings = np.random.default_rng(seed), SelectionSettings()
    problem = random_problem(random, size=8, rules=1)
    tier = replace(random_tier(random, problem), today=tuple(np.flatnonzero(random.random(8) < 0.5).tolist()))
    (search,) = move_searches(problem, [solve(problem, tier, "dars", settings)], settings, 10)
    for row in search.run().to_dicts():
        best = worth(problem, replace(tier, max_changes=row["max_changes"]), "dars").max()
        if best > -np.inf:
            assert (row["status"], row["overall_value"]) == ("optimal", pytest.approx(best))
        else:
            assert (row["status"], row["overall_value"]) == ("infeasible", None)


def test_the_fit_against_sets():
    random = np.random.default_rng(0)
    has, segment = random.random((200, 6)) < 0.25, random.integers(-1, 2, 200)
    problem = make_problem([1] * 6)
    plans = [
        Plan(Tier(str(number)), "dars", "optimal", score(problem, random.random(6) < 0.6), 0, 0, 0)
        for number in range(70)
    ]
    rows = fit(Purchases(csr_array(has), segment=segment, segments=("a", "b")), plans).rows()
    assert len(rows) == 70 * 3
    for tier, _, name, *counts in rows:
        held = set(np.flatnonzero(plans[int(tier)].score.selected))
        customers = has
        if name is not None:
            customers = has[segment == "ab".index(name)]
        baskets = [set(np.flatnonzero(row)) for row in customers if row.any()]
        assert counts == [len(baskets), sum(own <= held for own in baskets), sum(bool(own & held) for own in baskets)]


def test_a_plan_that_today_beats_is_not_kept(planned_with):
    last = planned_with(None, [{"name": "t", "price": 9}])  # themes and export: 3.3
    result = planned_with("tier,requirement\nt,sync|api\n", [{"name": "t", "price": 15}], last, keep_within=0.6)
    assert chosen(result) == {"t": ["sync", "api"]}


@pytest.mark.slow
def test_questions_say_that_a_plan_was_kept_and_a_what_if_recommends_nothing(small):
    night(small)
    night(small, "tiers.plus.price=16", "selection.keep_within=0.15")
    for question in (["explain", "plus", "export"], ["what-if", "plus"]):
        assert "kept from the run before, at most 10.53% below" in ask(small, *question)  # 0.8 of 7.6
    ask(small, "export", "--run", 3, "--to", small / "memo.md")
    assert "run 3 is a what-if" in (small / "memo.md").read_text()


@pytest.mark.slow
def test_a_tier_that_gives_way_to_the_ladder_says_so(tmp_path):
    (tmp_path / "requirements.csv").write_text("id,value,probability\na,6,0.9\nb,5,1\nc,5,1\n")
    (tmp_path / "today.csv").write_text("tier,requirement\nlow,a\nhigh,a\n")
    tiers = 'tiers = [{ name = "low", price = 6 }, { name = "high", price = 10 }]'
    (tmp_path / "dars.toml").write_text(f'today.path = "today.csv"\nselection.nested = true\n{tiers}\n')
    night(tmp_path)
    assert "low takes 2 changes, for -0.40, so that the ladder as a whole" in ask(tmp_path, "moves")


@pytest.mark.slow
def test_a_toss_up_in_a_tier_shows_although_the_roadmap_has_shipped_it(small):
    # Themes and export both expect 2.5, and only one fits.
    (small / "requirements.csv").write_text("id,value,cost,shipped\nthemes,5,1,yes\nexport,12.5,1,yes\n")
    tier, release = '{ name = "t", price = 12.5 }', '{ name = "next", budget = 1 }'
    (small / "dars.toml").write_text(f'sales.path = "sales.csv"\ntiers = [{tier}]\nreleases = [{release}]\n')
    night(small, "stability.replicates=12", "resampling.mode=never")
    ask(small, "export", "--to", small / "memo.md")
    assert "0 of 1 choice firm" in (small / "memo.md").read_text()
