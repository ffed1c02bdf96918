"""The loop that the branch-and-bound searches share, and the scorer that the enumerating ones share."""

import numpy as np
import pytest

from dars_tasks.domain.plan import Tier
from dars_tasks.selection.search.batch_scoring import overall_values
from dars_tasks.selection.search.best_first import BestFirstSearch
from tests.selection.brute_force import every_selection, random_problem, worth

BOUNDS = {"root": 9, "a": 7, "b": 7, "c": 2, "a1": 5, "b1": 6}
CHILDREN = {"root": ["a", "b", "c"], "a": ["a1"], "b": ["b1"]}


class TreeSearch(BestFirstSearch):
    """Walks the tree above with an incumbent worth 4, and notes the order."""

    def __init__(self, most_nodes):
        super().__init__()
        self.most_nodes = most_nodes
        self.expanded = []

    def priority(self, node):
        return (BOUNDS[node],)

    def can_improve(self, node):
        return BOUNDS[node] > 4

    def should_give_up(self):
        return len(self.expanded) >= self.most_nodes

    def expand(self, node):
        self.expanded.append(node)
        return CHILDREN.get(node, [])


def test_the_highest_bound_goes_first_and_the_newest_of_equals():
    search = TreeSearch(most_nodes=5)
    assert search.run(["root"])
    assert search.expanded == ["root", "b", "a", "b1", "a1"]
    assert search.open_nodes() == ["c"]


def test_a_search_that_gives_up_leaves_its_nodes_open():
    search = TreeSearch(most_nodes=2)
    assert not search.run(["root"])
    assert search.next_node() == "a"
    assert sorted(search.open_nodes()) == ["a", "b1", "c"]


@pytest.mark.parametrize("seed", range(5))
def test_a_batch_is_scored_as_the_definition_scores_it(seed):
    problem = random_problem(np.random.default_rng(seed), size=7, rules=0)
    values = overall_values(every_selection(7).T, problem.expected_value, problem.influence)
    assert values == pytest.approx(worth(problem, Tier("t"), "dars"))
