import pytest

from tests.roadmap.timetables import check
from tests.selection.brute_force import METHODS


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("method", METHODS)
def test_roadmaps_and_their_clashes_are_those_of_brute_force(method, solver):
    first = 100 * METHODS.index(method) + 50 * (solver == "cbc")
    outcomes = {check(seed, method, solver, size=6) for seed in range(first, first + (30 if method == "dars" else 10))}
    assert "optimal" in outcomes
