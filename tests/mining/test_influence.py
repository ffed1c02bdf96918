import numpy as np
import pytest

from dars_tasks.mining.influence import chained_influence, direct_influence
from tests.mining.floyd_warshall import floyd_warshall


def graph(size, edges):
    """Return the matrix of strengths for edges whose requirements are numbered from 1, as in the paper."""
    strength = np.zeros((size, size))
    for (tail, head), weight in edges.items():
        strength[tail - 1, head - 1] = weight
    return strength


def test_the_papers_four_node_example():
    edges = {(1, 2): 0.4, (1, 3): 0.8, (1, 4): -0.1, (2, 4): 0.3, (3, 1): 0.7, (3, 2): 0.6, (3, 4): 0.8, (4, 3): 0.2}
    influence = chained_influence(graph(4, edges))
    assert influence.positive.tolist() == [
        [0, 0.6, 0.8, 0.8],
        [0.2, 0, 0.2, 0.3],
        [0.7, 0.6, 0, 0.8],
        [0.2, 0.2, 0.2, 0],
    ]
    assert influence.net[0] == pytest.approx([0, 0.5, 0.7, 0.7])
    assert influence.net[2] == pytest.approx([0.6, 0.5, 0, 0.7])
    # The paper's table omits the negative chains of rows 2 and 4, such as 4-3-1-4-3.
    assert influence.net[1] == pytest.approx([0.1, 0, 0.1, 0.2])
    assert influence.net[3] == pytest.approx([0.1, 0.1, 0.1, 0])


def test_a_chain_may_cross_a_requirement_once_with_each_sign():
    influence = chained_influence(graph(3, {(1, 3): -0.8, (2, 3): -0.2, (3, 1): 0.5}))
    assert influence.positive[1, 0] == influence.negative[1, 0] == 0.2


def test_without_chains_influence_is_the_dependency():
    strength = graph(3, {(1, 2): 0.5, (2, 3): -0.4})
    assert np.array_equal(direct_influence(strength).net, strength)


@pytest.mark.parametrize(("sizes", "graphs"), [((1, 8), 500), ((60, 140), 12)])
def test_closure_equals_floyd_warshall(sizes, graphs):
    random = np.random.default_rng(7)
    for _ in range(graphs):
        size = random.integers(*sizes)
        weights = random.random((size, size)).round(random.choice([1, 6]))  # one decimal makes ties
        signs = np.where(random.random((size, size)) < random.choice([0, 0.05, 0.5]), -1, 1)
        strength = weights * signs * (random.random((size, size)) < random.choice([1, 2, 15]) / size)
        np.fill_diagonal(strength, 0)
        influence = chained_influence(strength)
        positive, negative = floyd_warshall(strength)
        assert np.array_equal(influence.positive, positive)
        assert np.array_equal(influence.negative, negative)
