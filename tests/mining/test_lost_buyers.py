from itertools import combinations

import numpy as np
import pytest

from dars_tasks.analysis.chains import strongest_chain
from dars_tasks.domain.catalog import Rule, StatedDependency
from dars_tasks.mining import strata
from dars_tasks.mining.counts import count_pairs
from dars_tasks.mining.residuals import find_residuals, poisson_p_value
from dars_tasks.selection.scoring import objective, score
from tests.mining.tables import findings_by_check, mined, needing, purchases, shoppers, strengths


def lost(rows, **settings):
    """Mine with the measure "lost_buyers", and without the placebo check."""
    return mined(rows, measure="lost_buyers", placebo=False, **settings)


def test_the_residuals_of_a_stratum_worked_by_hand():
    # Ten customers for each pair of six: shares of 1/3, and by symmetry no pair is more frequent than size explains.
    sales = purchases([np.isin(range(6), pair) for pair in combinations(range(6), 2)] * 10)
    residuals = find_residuals(count_pairs(sales).joint, strata.stratify(sales, np.arange(6)))
    assert residuals.values == pytest.approx(np.zeros((6, 6)), abs=1e-4)
    assert residuals.variance[0, 1] == pytest.approx((2 / 9) ** 2 * 150**2 / 149)
    assert residuals.purchase_variance == pytest.approx([150 * 2 / 9 * 6 / 5] * 6)


def test_the_p_value_is_a_poisson_tail():
    # With 1 expected, 3 or more come with chance 1 - (1 + 1 + 1/2) / e. With many expected, the tail is the normal one.
    found = poisson_p_value(np.array([2, 1960, 0.0]), np.array([1, 1e6, 0.0]))
    assert found == pytest.approx([2 * (1 - 2.5 / np.e), 0.05, 1], rel=0.005)


@pytest.mark.parametrize(("customers", "size"), [(4000, 16), (300, 40), (100_000, 8)])
def test_big_customers_are_no_dependency(customers, size):
    rows = shoppers(customers, size)
    assert len(mined(rows, placebo=False).dependencies) > size * (size - 1) / 2
    assert strengths(lost(rows)) == {}


@pytest.mark.parametrize("appetite", [0, 1])
def test_a_planted_need_is_found_alone_as_the_share_of_buyers_who_would_go(appetite):
    before = shoppers(appetite=appetite)
    rows = needing(before, 9, 3)
    staying = (1 - 0.85) * before[:, 9].sum() / rows[:, 9].sum()
    reverse, forward = lost(rows).dependencies.to_dicts()
    assert (forward["requirement"], forward["depends_on"]) == (9, 3)
    assert forward["strength"] == forward["lost_share"] == pytest.approx(1 - staying, abs=0.05)
    assert 0.5 < forward["lost_low"] < 1 - staying < forward["lost_high"] < 0.95
    assert reverse["lost_low"] == 0 < reverse["strength"] < forward["strength"] / 3
    assert forward["with_both"] == (rows[:, 9] & rows[:, 3]).sum()


def test_a_rule_decides_which_needs_which():
    rows, rule = needing(shoppers(), 9, 3, 1.0), Rule("requires", 9, (3,))
    assert set(strengths(lost(rows, rules=[rule]))) == {(9, 3)}
    assert set(strengths(lost(rows, rules=[rule, Rule("requires", 3, (9,))]))) == {(9, 3), (3, 9)}


@pytest.fixture
def rivalry():
    """Four in five of those who have r3 give up r9."""
    rows = shoppers()
    rows[rows[:, 3] & (np.arange(len(rows)) % 5 > 0), 9] = False
    return rows


def test_rivals_lose_buyers_to_each_other(rivalry):
    dependencies = lost(rivalry).dependencies
    assert dependencies.select("requirement", "depends_on").rows() == [(3, 9), (9, 3)]
    assert (dependencies["lost_low"] < dependencies["strength"]).all()
    assert (dependencies["strength"] < dependencies["lost_high"]).all()
    assert dependencies["lost_high"].to_list() == [0, 0]
    taken = 1 - rivalry[:, 9].sum() / shoppers()[:, 9].sum()
    assert dependencies["lost_low"][1] == pytest.approx(-taken, abs=0.05)  # the reading in which r9 alone gives way
    assert 0.7 < dependencies["strength"][1] / -taken < 1


def test_switching_gives_buyers_back_only_where_the_rival_is_left_out(rivalry):
    plain, switching = (lost(rivalry, switching=switching).problem() for switching in (False, True))
    bought, everything = rivalry.mean(axis=0), np.ones(16, dtype=bool)
    assert plain.probability == pytest.approx(bought)
    assert score(switching, everything).earned == pytest.approx(bought)  # what was on offer earns what it sold
    won_back = score(switching, np.arange(16) != 3).earned[9] - bought[9]
    assert 0.6 < won_back / (shoppers()[:, 9].mean() - bought[9]) < 1
    assert objective(switching, "sbk", everything) == pytest.approx(bought.sum())
    assert switching.covariance == pytest.approx(np.cov(rivalry.T, bias=True))


@pytest.mark.parametrize(
    "settings",
    [
        {"probability": [0.5 if position in (3, 9) else np.nan for position in range(16)]},
        {"stated": [StatedDependency(3, 9, -0.3), StatedDependency(9, 3, 0)]},
        {"ignore_below": 0.9},
        {"measure": "eells"},
    ],
)
def test_only_a_mined_share_of_observed_buyers_switches(rivalry, settings):
    assert not mined(rivalry, **{"measure": "lost_buyers"} | settings, switching=True).switchers.any()


def test_no_more_switch_than_there_are_customers():
    rows = shoppers()
    rows[:, 9] = ~rows[:, 3]
    assert lost(rows, switching=True, full_above=0.1).probability.max() <= 1


def test_two_with_a_confounder_do_not_need_each_other():
    rows = needing(needing(shoppers(), 8, 3), 9, 3)
    assert set(strengths(lost(rows))) == {(8, 3), (3, 8), (9, 3), (3, 9)}


def test_an_indirect_need_is_measured_and_not_chained():
    model = lost(needing(needing(shoppers(), 6, 3), 9, 6))
    found = strengths(model)
    assert 0.2 < found[9, 3] < min(found[9, 6], found[6, 3])
    assert {tuple(pair): model.influence.net[tuple(pair)] for pair in np.argwhere(model.influence.net)} == found
    (dependency,) = strongest_chain(model, 9, 3, positive=True)
    assert (dependency.lost_share, dependency.buyers) == (found[9, 3], model.counts.buyers[9])


def test_stated_dependencies_replace_mined_ones_and_chain_with_each_other_alone():
    rows = needing(shoppers(), 9, 3)
    stated = [StatedDependency(12, 11, 0.6), StatedDependency(11, 9, 0.4), StatedDependency(3, 9, 0.01)]
    model = lost(rows, stated=stated)
    assert model.influence.net[[12, 12, 11, 3], [9, 3, 3, 9]].tolist() == [0.4, 0, 0, 0.01]
    assert [dependency.depends_on for dependency in strongest_chain(model, 12, 9, positive=True)] == ["r11", "r9"]
    assert model.dependencies.filter(source="stated")["lost_share"].null_count() == 3
    assert lost(rows, stated=stated, chains=False).influence.net[12, 9] == 0


def test_thresholds_change_the_strength_and_not_the_share():
    (dependency,) = lost(needing(shoppers(), 9, 3), ignore_below=0.4, full_above=0.5).dependencies.to_dicts()
    assert dependency["lost_share"] < dependency["strength"] == 1


def test_what_everyone_has_changes_nothing_unless_it_is_essential():
    rows = needing(shoppers(), 9, 3)
    padded = np.hstack([rows, np.ones((len(rows), 1)), np.zeros((len(rows), 1))])
    assert strengths(lost(padded)) == strengths(lost(rows))
    essential = lost(padded, always_bought="essential").dependencies.filter(source="essential")
    assert essential.select("requirement", "depends_on", "strength").rows() == [(one, 16, 1) for one in range(16)]


def test_what_is_only_sold_together_counts_once_and_has_no_dependency_within():
    rows = needing(shoppers(), 9, 3)
    sales = purchases(np.hstack([rows, rows[:, [3]]]), together=((3, 16),))
    alone = strengths(lost(rows))
    assert strengths(lost(sales)) == alone | {(9, 16): alone[9, 3], (16, 9): alone[3, 9]}
    assert {(3, 16), (16, 3), (9, 16)} & set(strengths(mined(sales))) == {(9, 16)}


def test_no_resample_is_drawn_and_asking_for_one_is_remarked_on():
    assert lost(shoppers(200), mode="auto").findings() == []
    model = lost(shoppers(200), mode="always")
    assert model.resample is None
    assert list(findings_by_check(model)) == ["resampling_unused"]


@pytest.fixture
def two_tastes():
    """Segment 1 seldom buys the first four. There is one true dependency besides."""
    rows, segment = shoppers(), np.arange(4000) % 2
    rows[segment == 1, :4] &= np.random.default_rng(1).random((2000, 4)) < 0.2
    return needing(rows, 9, 6), segment


def test_segments_are_not_taken_for_dependencies(two_tastes, monkeypatch):
    rows, segment = two_tastes
    assert (0, 1) in strengths(lost(rows))
    found = strengths(lost(purchases(rows, segment)))
    assert set(found) == {(9, 6), (6, 9)}
    assert strengths(lost(purchases(rows, segment - 1))) == pytest.approx(found)  # having none is a segment too
    monkeypatch.setattr(strata, "CHUNK_CELLS", 500)
    monkeypatch.setattr(strata, "_CHUNK_ROWS", 700)
    assert strengths(lost(purchases(rows, segment))) == pytest.approx(found)


def test_tiny_segments_are_pooled(two_tastes):
    rows, segment = two_tastes
    each_their_own = lost(purchases(rows, np.arange(len(rows))))
    assert strengths(each_their_own) == strengths(lost(rows))
    assert findings_by_check(each_their_own)["tiny_segments"].severity == "warning"
    segment[:39] = [2] * 19 + [3] * 20
    finding = findings_by_check(lost(purchases(rows, segment)))["tiny_segments"]
    assert (finding.severity, finding.count) == ("info", 19)


def test_the_papers_measure_says_that_it_ignores_segments(two_tastes):
    model = mined(purchases(*two_tastes))
    assert strengths(model) == strengths(mined(two_tastes[0]))
    assert "lost_buyers" in findings_by_check(model)["segments_unused"].message


def test_too_few_requirements_are_remarked_on():
    assert "few_requirements" in findings_by_check(lost(shoppers(size=5)))
    assert findings_by_check(lost(shoppers(size=6))) == {}


@pytest.mark.filterwarnings("error")
def test_any_small_sales_give_shares_within_their_intervals():
    random = np.random.default_rng(0)
    for _ in range(60):
        customers, size = random.choice([0, 1, 2, 7, 200]), random.integers(1, 9)
        kinds = random.random((random.integers(1, 9), size)) < random.random()
        rows = kinds[random.integers(len(kinds), size=customers)]
        dependencies = mined(rows, measure="lost_buyers", correction="none").dependencies
        for low, share, high in dependencies.select("lost_low", "lost_share", "lost_high").rows():
            assert -1 <= low <= share <= high <= 1
