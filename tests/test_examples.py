import csv

import pytest

from dars_tasks import InputError
from dars_tasks.examples import synthesize
from dars_tasks.runs.starting import copy_example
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


def test_ignoring_dependencies_picks_worse_in_every_saas_tier(saas):
    assert query(saas, "SELECT resampled, status FROM runs") == [(True, "completed")]
    rows = query(
        saas, "PIVOT (SELECT tier, method, overall_value FROM latest_plans) ON method USING max(overall_value)"
    )
    assert len(rows) == 3
    assert all(dars > 1.1 * max(baselines) for _, dars, *baselines in rows)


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
