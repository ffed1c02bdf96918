import numpy as np
import pytest
from scipy import stats

from dars_tasks.domain.catalog import Catalog
from dars_tasks.mining.counts import count_pairs
from dars_tasks.mining.dependencies import find_dependencies
from dars_tasks.mining.latent import repaired_factor, tetrachoric_correlations
from dars_tasks.mining.resampling import resample
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings
from tests.mining.tables import mined, purchases, strengths, two_by_two


def counts_of(rows):
    return count_pairs(purchases(rows))


def test_tetrachoric_correlation_of_two_fair_coins():
    # With both thresholds at 0, P(both) = 1/4 + arcsin(r) / 2 pi, which is 1/3 at r = 1/2.
    assert tetrachoric_correlations(counts_of(two_by_two(2, 1, 1, 2)))[0, 1] == pytest.approx(0.5)


@pytest.mark.parametrize("cells", [(30, 10, 20, 40), (1, 30, 40, 29), (5, 1, 2, 992), (900, 50, 49, 1)])
def test_tetrachoric_correlation_reproduces_the_pair(cells):
    counts = counts_of(two_by_two(*cells))
    joint = stats.multivariate_normal(cov=tetrachoric_correlations(counts)).cdf(stats.norm.ppf(counts.means))
    assert joint == pytest.approx(cells[0] / sum(cells), abs=1e-5)


@pytest.mark.parametrize(
    ("cells", "sign"), [((5, 0, 20, 75), 1), ((5, 20, 0, 75), 1), ((0, 1, 1, 98), -1), ((60, 20, 20, 0), -1)]
)
def test_a_pair_at_its_bound_goes_to_the_extreme(cells, sign):
    assert tetrachoric_correlations(counts_of(two_by_two(*cells)))[0, 1] == sign * 0.9999


def test_repair_of_three_that_cannot_all_oppose_each_other():
    factor = repaired_factor(np.where(np.eye(3), 1, -0.9))
    assert factor @ factor.T == pytest.approx(np.where(np.eye(3), 1, -0.5))


@pytest.fixture
def source():
    """Count customers from a true Gaussian, which needs no repair, with one column of ones and one of zeros."""
    random = np.random.default_rng(1)
    latent = random.normal(size=(5000, 5)) + random.normal(size=(5000, 1)) * [0.9, 0.6, -0.7, 0.3, 0]
    return counts_of(np.hstack([latent < [0, 0.5, -0.5, 1, -1], np.ones((5000, 1)), np.zeros((5000, 1))]))


def test_the_resample_has_the_sources_moments(source):
    drawn = resample(source, ResamplingSettings(mode="always", tolerance=0.01))
    assert drawn.stop == "tolerance"
    assert drawn.repair < 1e-9
    assert np.abs(source.covariance - np.diag(source.covariance.diagonal())).max() > 0.05  # there is something to match
    assert drawn.counts.means == pytest.approx(source.means, abs=0.01)
    assert drawn.counts.covariance == pytest.approx(source.covariance, abs=0.01)
    assert drawn.counts.means[-2:].tolist() == [1, 0]


def test_the_seed_decides_the_draw(source):
    first, again, other = (
        resample(source, ResamplingSettings(mode="always", seed=seed)).counts.joint for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_growth_stops_at_the_cap_or_when_it_no_longer_helps(source):
    capped = resample(source, ResamplingSettings(mode="always", tolerance=1e-9, max_samples=2500))
    assert (capped.stop, capped.counts.customers) == ("max_samples", 2500)
    stalled = resample(
        counts_of(np.repeat(np.eye(3), 20, axis=0)), ResamplingSettings()
    )  # no Gaussian gives exactly one
    assert stalled.stop == "stalled"
    assert stalled.repair == pytest.approx(0.4999)


def test_auto_resamples_below_500_customers():
    assert resample(counts_of(two_by_two(199, 100, 100, 100)), ResamplingSettings()) is not None
    assert resample(counts_of(two_by_two(200, 100, 100, 100)), ResamplingSettings()) is None
    assert resample(counts_of(two_by_two(9, 9, 9, 9)), ResamplingSettings(mode="never")) is None


@pytest.mark.parametrize("seed", range(3))
def test_resampling_invents_no_dependency_in_independent_data(seed):
    rows = np.random.default_rng(seed).random((200, 27)) < 0.4
    without, with_it = (set(strengths(mined(rows, mode, correction="none"))) for mode in ("never", "always"))
    assert with_it <= without
    assert 0 < len(without) < 0.1 * 27 * 26


def test_the_resample_gives_strengths_but_cannot_flip_a_sign():
    catalog = Catalog(("a", "b"), ("a", "b"), *np.ones((3, 2)))
    observed = counts_of(two_by_two(30, 10, 20, 40))

    def found(*cells):
        return find_dependencies(catalog, observed, counts_of(two_by_two(*cells)), DependencySettings())

    assert found(4, 1, 1, 4).select("strength", "odds_ratio").rows() == [(0.6, 6), (0.6, 6)]
    assert found(1, 4, 4, 1).is_empty()
