from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from dars_tasks.domain.catalog import Rule, StatedDependency
from dars_tasks.mining.counts import count_pairs
from tests.mining.tables import mined, purchases, strengths, two_by_two


@pytest.mark.parametrize("density", [0.005, 0.5])  # the sparse product and the dense one
def test_pair_counts(density):
    rows = np.random.default_rng(0).random((50_000, 100)) < density
    joint = count_pairs(purchases(rows)).joint
    for first, second in [(0, 0), (0, 1), (99, 3), (42, 57)]:
        assert joint[first, second] == (rows[:, first] & rows[:, second]).sum()


def test_a_table_worked_by_hand():
    forward, backward = mined(two_by_two(30, 10, 20, 40)).dependencies.to_dicts()
    assert forward["strength"] == pytest.approx(30 / 50 - 10 / 50)
    assert backward["strength"] == pytest.approx(30 / 40 - 20 / 60)
    assert (backward["with_requirement_only"], backward["with_depends_on_only"]) == (20, 10)
    # ln 6 = 1.7918; the error is sqrt(1/30 + 1/10 + 1/20 + 1/40) = 0.45644, so z = 3.9255.
    assert forward["odds_ratio"] == 6
    assert (forward["ci_low"], forward["ci_high"]) == pytest.approx((2.4526, 14.678), rel=1e-4)
    assert forward["p_value"] == pytest.approx(8.65e-5, rel=1e-2)


def test_substitutes_depend_negatively():
    assert strengths(mined(two_by_two(10, 40, 40, 10))) == pytest.approx({(0, 1): -0.6, (1, 0): -0.6})


def test_confidence_decides_a_borderline_pair():
    table = two_by_two(30, 20, 20, 30)  # z = ln 2.25 / sqrt(1/6) = 1.986
    assert len(strengths(mined(table, confidence=0.95))) == 2
    assert strengths(mined(table, confidence=0.99)) == {}


def test_an_empty_cell_gets_the_exact_test():
    row = mined(two_by_two(4, 0, 0, 4)).dependencies.row(0, named=True)
    assert row["p_value"] == pytest.approx(2 / 70)  # one of the C(8, 4) tables, twice
    assert (row["strength"], row["ci_low"], row["ci_high"]) == (1, None, None)
    assert strengths(mined(two_by_two(3, 0, 0, 3))) == {}  # 2 / 20
    assert strengths(mined(two_by_two(0, 1, 1, 30_000))) == {}  # two rare requirements that never met


def test_fdr_is_benjamini_hochberg_over_the_varying_pairs():
    random = np.random.default_rng(3)
    varying = random.normal(size=(300, 12)) + 0.55 * random.normal(size=(300, 1)) > 0
    rows = np.hstack([varying, np.ones((300, 10)), np.zeros((300, 10))])
    pairs = list(combinations(range(12), 2))
    p_values = []
    for first, second in pairs:
        table = stats.contingency.crosstab(varying[:, first], varying[:, second]).count
        z = np.log(table[0, 0] * table[1, 1] / (table[0, 1] * table[1, 0])) / np.sqrt((1 / table).sum())
        p_values.append(2 * stats.norm.sf(abs(z)))
    corrected = {pair for pair, q in zip(pairs, stats.false_discovery_control(p_values), strict=True) if q <= 0.05}
    plain = {pair for pair, p in zip(pairs, p_values, strict=True) if p < 0.05}
    assert set() < corrected < plain
    assert {pair for pair in strengths(mined(rows)) if pair[0] < pair[1]} == corrected
    assert {pair for pair in strengths(mined(rows, correction="none")) if pair[0] < pair[1]} == plain


def test_thresholds():
    table = two_by_two(30, 10, 20, 40)  # 0.4 and 0.41667
    assert strengths(mined(table, ignore_below=0.41)) == pytest.approx({(1, 0): 5 / 12})
    assert strengths(mined(table, full_above=0.41)) == pytest.approx({(0, 1): 0.4, (1, 0): 1})
    assert strengths(mined(table, ignore_below=0.4, full_above=0.4)) == {(0, 1): 1, (1, 0): 1}
    assert strengths(mined(two_by_two(10, 40, 40, 10), full_above=0.5)) == {(0, 1): -1, (1, 0): -1}


def test_what_everyone_has_is_no_evidence_unless_essential():
    rows = [[1, 1, 0], [1, 0, 0], [1, 0, 0], [1, 0, 0]]
    assert strengths(mined(rows)) == {}
    assert strengths(mined(rows, always_bought="essential", probability=[np.nan, 0.9, 0.9])) == {(1, 0): 0.25}


def test_a_stated_dependency_replaces_the_mined_one_of_its_direction():
    table = two_by_two(30, 10, 20, 40)
    assert strengths(mined(table, stated=[StatedDependency(1, 0, -0.1)], ignore_below=0.3)) == {
        (0, 1): 0.4,
        (1, 0): -0.1,
    }
    assert strengths(mined(table, stated=[StatedDependency(1, 0, 0.0)])) == {(0, 1): 0.4}


def test_a_stated_dependency_that_chains_cancel_is_reported():
    stated = [StatedDependency(0, 1, 0.3), StatedDependency(0, 2, 0.5), StatedDependency(2, 1, -0.5)]
    (finding,) = mined(np.zeros((0, 3)), stated=stated).findings()
    assert "r0 is stated to depend on r1" in finding.message
    assert "-0.2" in finding.message
    assert mined(np.zeros((0, 3)), stated=stated, chains=False).findings() == []


def test_a_stated_probability_has_a_variance_but_no_covariance():
    table = two_by_two(30, 10, 20, 40)
    assert mined(table).problem().covariance == pytest.approx(np.array([[0.24, 0.1], [0.1, 0.25]]))
    problem = mined(table, probability=[0.9, np.nan]).problem()
    assert problem.probability.tolist() == [0.9, 0.5]
    assert problem.covariance == pytest.approx(np.array([[0.09, 0], [0, 0.25]]))


def test_levels():
    stated = [StatedDependency(0, 1, 0.3), StatedDependency(0, 2, 0.5), StatedDependency(2, 1, -0.5)]
    rules = [
        Rule("requires", 0, (1, 2)),
        Rule("requires", 0, (1,)),
        Rule("conflicts", 1, (3,)),
        Rule("together", 2, (3,)),
    ]
    levels = mined(np.zeros((0, 4)), stated=stated, rules=rules).dependency_levels()
    assert levels == pytest.approx({"vdl": 3 / 12, "nvdl": 1 / 3, "pdl": 3 / 12, "npdl": 1 / 3})
