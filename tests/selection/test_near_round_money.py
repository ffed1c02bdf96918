"""No plan or status may rest on a solver's tolerance."""

import numpy as np
import pytest

from dars_tasks.domain.catalog import Rule
from dars_tasks.domain.plan import Tier
from dars_tasks.selection.models.formulation import formulate
from dars_tasks.selection.planner import solve
from dars_tasks.selection.request import Request
from dars_tasks.selection.search import exact
from dars_tasks.selection.solver.backend import optimise
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import make_problem
from tests.selection.near_round import check

pytestmark = pytest.mark.parametrize("solver", ["highs", "cbc"])


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 70, 35))
def test_a_cent_either_side_of_the_limits(first, solver):
    for seed in range(first, first + 35):
        check(seed, solver)


@pytest.mark.parametrize("formulation", ["levels", "paper"])
@pytest.mark.parametrize(
    ("value", "cost", "influences", "budget", "best"),
    [
        (
            [7, 9, 3, 4],
            [200000.01, 100000.02, 200000, 149999.99],
            {(0, 1): 0.5, (0, 2): 0.7, (1, 0): -0.4, (1, 3): -0.4, (2, 1): -0.2},
            250000,
            9,
        ),
        ([6, 2, 5, 1], [200000.01, 149999.99, 100000.02, 49999.99], {(0, 1): 0.5, (1, 0): 0.3}, 150000, 5),
    ],
)
def test_a_pair_that_is_a_cent_too_dear(value, cost, influences, budget, best, formulation, solver):
    influence = np.zeros((4, 4))
    influence[tuple(zip(*influences, strict=True))] = list(influences.values())
    settings = SelectionSettings(solver=solver, formulation=formulation)
    plan = solve(make_problem(value, cost=cost, influence=influence), Tier("t", budget=budget), "dars", settings)
    assert (plan.status, plan.objective) == ("optimal", best)


@pytest.mark.parametrize("method", ["dars", "pcbk"])
def test_countless_near_misses_are_not_tried_one_by_one(method, solver):
    # Any 20 of the 40 are 20 cents too dear.
    problem = make_problem(np.arange(101, 141), cost=[50_000_000.01] * 40)
    plan = solve(problem, Tier("t", budget=1e9), method, SelectionSettings(solver=solver))
    assert (plan.status, plan.objective) == ("optimal", sum(range(122, 141)))


@pytest.mark.parametrize("seed", [1076, 1201, 1415, 2359, 2698, 10117])
def test_cases_in_which_cbc_left_to_itself_misses_the_optimum(seed, solver):
    check(seed, solver)


def test_the_least_budget_is_right_to_the_cent(solver):
    cost = [500e9 + 0.03, 500e9 + 0.01, 500e9 + 0.02]
    problem = make_problem([1, 1, 1], cost=cost, rules=[Rule("at_least_one", 0, (1, 2))])
    plan = solve(problem, Tier("t", budget=500e9), "dars", SelectionSettings(solver=solver))
    assert plan.reason.endswith("The least budget that would work is 500000000000.01.")


def test_a_near_miss_at_the_time_limit_loses_its_cheapest_requirement(solver, monkeypatch):
    # All three are a cent over the budget, which the first digit does not show.
    problem = make_problem([5, 2, 4], cost=[1_000_000.01, 1_000_000, 1_000_000])
    request = Request(problem, (Tier("t", budget=3_000_000),), "sbk", SelectionSettings(solver=solver))
    monkeypatch.setattr(exact, "optimise", lambda *given, **named: optimise(*given, **named)._replace(finished=False))
    outcome = exact.solve_checked(request, formulate(request, request.constraints.initial_fixing()))
    assert (outcome.selected.tolist(), outcome.bound, outcome.finished) == (
        [True, False, True],
        pytest.approx(11),
        False,
    )
