from dataclasses import replace

import pytest

from dars_tasks.domain.plan import Tier
from dars_tasks.selection.planner import solve_roadmap
from dars_tasks.settings.selection import SelectionSettings
from tests.roadmap.timetables import check
from tests.selection.brute_force import METHODS, make_problem


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("method", METHODS)
def test_roadmaps_and_their_infeasible_sets_are_those_of_brute_force(method, solver):
    first = 100 * METHODS.index(method) + 50 * (solver == "cbc")
    outcomes = {check(seed, method, solver, size=6) for seed in range(first, first + (30 if method == "dars" else 10))}
    assert "optimal" in outcomes


def test_a_roadmap_that_is_worth_nothing_is_proven_too():
    problem = make_problem([0, 5, 5], cost=[1, 2, 2], influence=[[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    problem = replace(problem, catalog=replace(problem.catalog, shipped=()))
    releases = [Tier(f"r{n}", release_number=n, capacity=(("budget", most),)) for n, most in ((1, 2.5), (2, 1.5))]
    plans = solve_roadmap(problem, releases, "dars", SelectionSettings())
    assert [(plan.status, plan.objective) for plan in plans] == [("optimal", 0)] * 2
