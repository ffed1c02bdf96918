import csv

import numpy as np
import pytest

from dars_tasks import InputError
from dars_tasks.examples import help_desk, synthesize
from dars_tasks.runs.new_project import copy_example
from tests.a_la_carte import synthesize as one_by_one
from tests.projects import query


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        (help_desk.FOLDER / "synthetic-sales.csv", help_desk.usage),
        (help_desk.FOLDER / "synthetic-accounts.csv", help_desk.accounts),
        (synthesize.FOLDER / "case-study" / "synthetic-sales.csv", synthesize.case_study_sales),
        (one_by_one.FOLDER / "synthetic-sales.csv", one_by_one.sales),
    ],
    ids=["usage", "accounts", "case-study", "a-la-carte"],
)
def test_the_shipped_sales_are_the_seeded_ones(table, rows):
    with table.open(newline="") as file:
        assert list(map(tuple, csv.reader(file))) == list(rows())


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "rules.csv").write_text("mine")
    with pytest.raises(InputError, match=r"rules\.csv: This exists"):
        copy_example("saas", tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("rules.csv", "mine")]


def test_the_advice_of_the_saas_example_makes_sense_and_gains_in_its_simulator(saas):
    sql = "SELECT tier, added, dropped FROM latest_moves WHERE max_changes IS NULL"
    starter, team, business = query(saas, sql)
    assert starter == ("starter", [], ["automation-rules"])
    assert set(team[1]) <= {"reply-suggestions"}  # nothing comes down from business
    assert business == ("business", ["reply-suggestions"], [])
    company = help_desk.help_desk()
    for method, today, low, high in query(saas, "SELECT method, today, change_low, change_high FROM latest_revenue"):
        sql = f"SELECT selected FROM latest_plan_items WHERE method = '{method}'"
        gain = company.gain(np.reshape(query(saas, sql), company.today.shape))
        assert today == company.accounts()[1].sum()
        if method == "revenue":
            assert gain * today > low > 0
        else:
            assert gain < 0 > high


def test_the_saas_example_shows_its_planted_links_and_no_warning(saas):
    sql = "SELECT requirement, depends_on FROM latest_dependencies WHERE source = 'mined' AND strength > 0.6"
    needs = set(help_desk.NEEDS.items()) - {("reply-suggestions", "knowledge-base")}  # that was never on sale
    assert set(query(saas, sql)) == needs | {("chat-transcripts", "website-widget")}
    assert query(saas, "SELECT message FROM latest_findings WHERE severity = 'warning'") == []


def test_under_caps_ignoring_dependencies_picks_worse(a_la_carte):
    assert query(a_la_carte, "SELECT measure, placebo_shuffled, status FROM runs") == [("lost_buyers", 0, "completed")]
    held = "SELECT list(requirement) FROM latest_plan_items WHERE selected AND method = 'dars' AND tier = '{}'"
    starter, team, business = (
        set(query(a_la_carte, held.format(tier))[0][0]) for tier in ("starter", "team", "business")
    )
    assert starter < team < business
    totals = dict(query(a_la_carte, "SELECT method, sum(overall_value) FROM latest_plans GROUP BY method"))
    assert totals["dars"] > 1.02 * max(totals["sbk"], totals["pcbk"]) > totals["today"]


def test_the_links_planted_among_customers_who_buy_one_by_one_are_found(a_la_carte):
    sql = "SELECT requirement, depends_on, strength FROM latest_dependencies WHERE source = 'mined'"
    found = {(requirement, other): strength for requirement, other, strength in query(a_la_carte, sql)}
    needs = {(feature, needed) for feature, (needed, _) in one_by_one.NEEDS.items()}
    indirect = {(first, last) for first, middle in needs for step, last in needs if step == middle}
    assert {pair for pair, strength in found.items() if strength > 0.6} == needs | indirect
    assert all(found[feature, rival] < -0.2 for feature, (rival, _) in one_by_one.RIVALS.items())


def test_todays_capped_tiers_keep_the_limits_and_miss_what_their_features_need(a_la_carte):
    assert query(a_la_carte, "SELECT check_name FROM latest_findings WHERE severity = 'warning'") == [("never_bought",)]
    sql = "SELECT penalty_cause FROM latest_plan_items WHERE method = 'today' AND selected AND penalty > 0.6"
    assert {cause for (cause,) in query(a_la_carte, sql)} == {
        "website-widget",
        "business-hours",
        "rest-api",
        "audit-log",
    }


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
