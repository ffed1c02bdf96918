import csv

import pytest

from dars_tasks import InputError
from dars_tasks.examples import synthesize
from dars_tasks.runs.new_project import copy_example
from tests.projects import query


@pytest.mark.parametrize(
    ("example", "rows"), [("saas", synthesize.saas_sales), ("case-study", synthesize.case_study_sales)]
)
def test_the_shipped_sales_are_the_seeded_ones(example, rows):
    with (synthesize.FOLDER / example / synthesize.SALES).open(newline="") as file:
        assert list(map(tuple, csv.reader(file))) == list(rows())


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "rules.csv").write_text("mine")
    with pytest.raises(InputError, match=r"rules\.csv: This exists"):
        copy_example("saas", tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("rules.csv", "mine")]


def test_the_saas_example_is_a_ladder_on_which_ignoring_dependencies_picks_worse(saas):
    assert query(saas, "SELECT measure, placebo_shuffled, status FROM runs") == [("lost_buyers", 0, "completed")]
    held = "SELECT list(requirement) FROM latest_plan_items WHERE selected AND method = 'dars' AND tier = '{}'"
    starter, team, business = (set(query(saas, held.format(tier))[0][0]) for tier in ("starter", "team", "business"))
    assert starter < team < business
    totals = dict(query(saas, "SELECT method, sum(overall_value) FROM latest_plans GROUP BY method"))
    assert totals["dars"] > 1.02 * max(totals["sbk"], totals["pcbk"]) > totals["today"]


def test_the_links_planted_in_the_saas_example_are_found(saas):
    sql = "SELECT requirement, depends_on, strength FROM latest_dependencies WHERE source = 'mined'"
    found = {(requirement, other): strength for requirement, other, strength in query(saas, sql)}
    needs = {(feature, needed) for feature, (needed, _) in synthesize.NEEDS.items()}
    indirect = {(first, last) for first, middle in needs for step, last in needs if step == middle}
    assert {pair for pair, strength in found.items() if strength > 0.6} == needs | indirect
    assert all(found[feature, rival] < -0.2 for feature, (rival, _) in synthesize.RIVALS.items())


def test_todays_saas_tiers_keep_the_limits_and_miss_what_their_features_need(saas):
    assert query(saas, "SELECT check_name FROM latest_findings WHERE severity = 'warning'") == [("never_bought",)]
    sql = "SELECT penalty_cause FROM latest_plan_items WHERE method = 'today' AND selected AND penalty > 0.6"
    assert {cause for (cause,) in query(saas, sql)} == {"website-widget", "business-hours", "rest-api", "audit-log"}


def test_the_case_study_gives_the_figures_that_follow_from_the_papers_table(case_study):
    infeasible = query(
        case_study, "SELECT list(DISTINCT sweep_percent), count(*) FROM latest_plans WHERE status <> 'optimal'"
    )
    assert (sorted(infeasible[0][0]), infeasible[0][1]) == ([1, 2, 3, 4, 5], 15)
    best = "SELECT round({}, 2) FROM latest_plans WHERE method = '{}' AND sweep_percent % 25 = 0 ORDER BY sweep_percent"
    assert query(case_study, best.format("accumulated_value", "pcbk")) == [(85,), (171,), (256,), (272,)]
    assert query(case_study, best.format("expected_value", "sbk")) == [(82.75,), (150.42,), (191.89,), (194.30,)]
    barred = query(case_study, "SELECT message FROM latest_findings WHERE check_name = 'unselectable'")
    assert [message.split()[3] for (message,) in barred] == ["r19", "r20"]


def test_dars_is_best_at_every_step_of_the_case_study(case_study):
    sql = "SELECT count(*), min(overall_difference) FROM latest_sweep_differences WHERE method = 'dars'"
    ((comparisons, worst),) = query(case_study, sql)
    assert comparisons == 95 * 2
    assert worst > -1e-9
