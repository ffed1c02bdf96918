from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from dars_tasks.mining import placebo
from dars_tasks.mining.pipeline import mine
from dars_tasks.mining.shuffle import shuffle
from dars_tasks.runs.dry_run import check_project
from dars_tasks.settings.loading import load_project
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings
from tests.mining.tables import findings_by_check, mined, needing, purchases, shoppers, two_by_two


def shuffled(sales, seed=0):
    return shuffle(sales, np.random.default_rng(seed)).matrix.toarray()


def test_a_shuffle_keeps_each_customers_total_and_each_requirements_in_each_segment():
    rows, segment = shoppers(501), np.arange(501) % 3 - 1
    rows = np.hstack([rows, np.ones((501, 1), dtype=bool), np.zeros((501, 1), dtype=bool)])
    dealt = shuffled(purchases(rows, segment))
    assert (dealt != rows).mean() > 0.2
    assert dealt.sum(axis=1).tolist() == rows.sum(axis=1).tolist()
    for one in (-1, 0, 1):
        assert dealt[segment == one].sum(axis=0).tolist() == rows[segment == one].sum(axis=0).tolist()


def test_a_shuffle_keeps_together_what_is_sold_together():
    rows = shoppers(200)[:, [0, 1, 2, 3, 4, 1]]
    dealt = shuffled(purchases(rows, together=((1, 5),)))
    assert dealt[:, 1].tolist() == dealt[:, 5].tolist() != rows[:, 1].tolist()


def test_every_table_with_the_same_totals_is_as_likely():
    rows = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 0], [1, 0, 0]], dtype=bool)
    tables = np.array(list(product([False, True], repeat=12))).reshape(-1, 4, 3)
    alike = (tables.sum(axis=1) == rows.sum(axis=0)).all(axis=1) & (tables.sum(axis=2) == rows.sum(axis=1)).all(axis=1)
    seen = Counter(shuffled(purchases(rows), seed).tobytes() for seed in range(400))
    assert set(seen) == {table.tobytes() for table in tables[alike]}
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_dependencies_that_are_only_big_customers_fail_the_check():
    model = mined(shoppers())
    assert (model.placebo.customers, model.placebo.found, model.placebo.shuffled) == (4000, 16 * 15, 16 * 15)
    finding = findings_by_check(model)["placebo"]
    assert finding.severity == "warning"
    assert 'measure = "lost_buyers"' in finding.message


@pytest.mark.parametrize("measure", ["eells", "lost_buyers"])
def test_true_dependencies_pass_it(measure):
    rows = np.random.default_rng(0).random((1000, 80)) < 0.4
    for requirement in range(6):
        rows = needing(rows, requirement, requirement + 6)
    model = mined(rows, measure=measure)
    assert model.placebo.found >= 12 > 2 * model.placebo.shuffled
    assert findings_by_check(model) == {}


def test_a_pair_that_no_shuffle_can_part_raises_no_alarm():
    model = mined(two_by_two(30, 10, 20, 40))
    assert (model.placebo.shuffled, findings_by_check(model)) == (2, {})


def test_chance_findings_name_the_correction():
    model = mined(shoppers(size=60), measure="lost_buyers", correction="none")
    assert 'correction = "fdr"' in findings_by_check(model)["placebo"].message


def test_it_is_seeded_and_can_be_turned_off():
    rows = shoppers(100, 30)
    first, again, other = (mined(rows, resampling={"seed": seed}).placebo for seed in (0, 0, 1))
    assert first == again != other
    assert mined(rows, placebo=False).placebo is None


def test_large_sales_are_checked_on_a_sample_on_both_sides(monkeypatch):
    monkeypatch.setattr(placebo, "_MOST_PURCHASES", 100)
    monkeypatch.setattr(placebo, "_FEWEST_CUSTOMERS", 150)
    model = mined(shoppers())
    assert model.placebo.customers == 150
    assert model.placebo.found < len(model.dependencies)


@pytest.mark.parametrize("name", ["retail", "msweb"])
def test_on_public_data_a_shuffle_leaves_most_of_the_papers_dependencies_and_no_lost_buyers(public_data, name):
    inputs = check_project(load_project(public_data / name), None, False).inputs
    eells, lost = (
        mine(inputs.catalog, inputs.purchases, ResamplingSettings(), DependencySettings(measure=measure)).placebo
        for measure in ("eells", "lost_buyers")
    )
    assert eells.failed
    assert lost.found > 1000
    assert lost.shuffled <= lost.found / 100
