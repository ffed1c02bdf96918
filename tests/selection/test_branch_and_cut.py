"""Branch and cut, and its parts, against brute force."""

from dataclasses import replace
from itertools import chain, repeat
from math import inf

import numpy as np
import pytest

from dars_tasks.domain.plan import Tier
from dars_tasks.selection import strategy
from dars_tasks.selection.models.condition_sets import ConditionSets
from dars_tasks.selection.models.conditions import rank_conditions
from dars_tasks.selection.models.cutting_planes import CuttingPlaneRelaxation
from dars_tasks.selection.models.flips import FlipGains
from dars_tasks.selection.models.levels_formulation import LevelsFormulation
from dars_tasks.selection.planner import solve
from dars_tasks.selection.request import Request
from dars_tasks.selection.search.paths import best_path
from dars_tasks.selection.search.tabu import TabuSearch
from dars_tasks.selection.solver import backend
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import make_problem, random_problem, row_of, worth
from tests.selection.shrunk_thresholds import check, random_case, shrink_thresholds

SETTINGS = SelectionSettings()


def feasible_cases(count, size=10):
    """Yield the request, fixing, rankings and all objective values of each seed that leaves something to decide."""
    for seed in range(count):
        problem, tier, worths = random_case(np.random.default_rng(seed), size)
        request = Request(problem, (replace(tier, weight=1.0),), "dars", SETTINGS)
        fixing = request.constraints.initial_fixing()
        if worths.max() > 0 and fixing.free.any():
            yield request, fixing, rank_conditions(request, fixing), worths


def clustered(random, size):
    """Return a problem with strong influences within families of six, weak ones between them, and values in cents."""
    family = np.arange(size) // 6
    within = (family[:, None] == family) * random.uniform(0, 0.5, (size, size))
    influence = within + random.uniform(-0.05, 0.1, (size, size)) * (random.random((size, size)) < 0.08)
    np.fill_diagonal(influence, 0)
    value = random.integers(40, 1500, size) / 100
    return make_problem(value, probability=random.uniform(0.05, 0.2, size), influence=influence)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("first", [0, 30, 60])
def test_every_way_of_closing_a_node(first, solver):
    for seed in range(first, first + 30):
        check(seed, solver)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("percent", [30, 50, 70])
def test_branch_and_cut_agrees_with_the_levels_formulation_and_with_itself(percent, solver, monkeypatch):
    problem = clustered(np.random.default_rng(percent), 60)
    tier = Tier("t", price=problem.catalog.value.sum() * percent / 100)
    first, second = (solve(problem, tier, "dars", SelectionSettings(solver=solver)) for _ in range(2))
    monkeypatch.setattr(strategy, "FEW_SETS", inf)
    full = solve(problem, tier, "dars", SETTINGS)
    assert (first.status, full.status) == ("optimal", "optimal")
    assert first.objective == pytest.approx(full.objective, rel=1e-6)
    assert first.score.selected.tolist() == second.score.selected.tolist()


def test_cutting_planes_reach_the_full_relaxation():
    for seed in range(25):
        problem = random_problem(np.random.default_rng(seed), size=14, rules=0)
        request = Request(problem, (Tier("t", budget=problem.catalog.cost.sum() / 2),), "dars", SETTINGS)
        fixing = request.constraints.initial_fixing()
        *_, lazy = CuttingPlaneRelaxation(request, fixing, rank_conditions(request, fixing)).rounds(
            fixing, inf, -inf, 0
        )
        formulation = LevelsFormulation(request, fixing)
        active = np.ones(formulation.sets.count, dtype=bool)
        full = formulation.solve_relaxation(fixing, active, formulation.row_bounds(request, fixing), inf)
        assert lazy.bound == pytest.approx(full.bound, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 4, 2000])
def test_a_path_or_its_bound_accounts_for_the_optimum(width):
    proofs = 0
    for request, fixing, rankings, worths in feasible_cases(60):
        relaxation = CuttingPlaneRelaxation(request, fixing, rankings)
        *_, vertex = relaxation.rounds(fixing, inf, -inf, 0)
        rows, hint, cutoff = relaxation.rows_with_duals(vertex), vertex.values > 0.5, worths.max() * 0.97
        found = best_path(ConditionSets(rankings), fixing, rows, hint, cutoff, vertex.bound, width, inf)
        value = -inf if found.selected is None else worths[row_of(found.selected)]
        assert max(value, found.bound) >= worths.max() * (1 - 1e-12)
        proofs += found.bound < value
        assert width < 2000 or found.bound < value
    assert proofs >= 3


def test_flips_are_valued_as_the_definition_values_them():
    random = np.random.default_rng(0)
    for _ in range(10):
        problem = random_problem(random, rules=0)
        request, worths = Request(problem, (Tier("t"),), "dars", SETTINGS), worth(problem, Tier("t"), "dars")
        flips = FlipGains(rank_conditions(request, request.constraints.initial_fixing()))
        flips.reset(random.random(9) < 0.5)
        for entry in random.integers(9, size=25):
            flips.flip(entry)
            here, beside = worths[row_of(flips.selected)], flips.selected ^ np.eye(9, dtype=bool)
            assert flips.value == pytest.approx(here, abs=1e-9)
            assert flips.changes == pytest.approx([worths[row_of(other)] - here for other in beside], abs=1e-9)


@pytest.mark.slow
def test_the_tabu_search_obeys_every_rule_and_limit_and_finds_small_optima():
    shares = []
    for request, fixing, rankings, worths in feasible_cases(40):
        found = TabuSearch(request, fixing, rankings).explore(fixing.allowed, 400, inf)
        shares.append(worths[row_of(found)] / worths.max())
    assert min(shares) > 0.8
    assert np.isclose(shares, 1).mean() > 0.9


def test_a_limit_on_changes_in_one_tier_is_no_prerequisite_in_another():
    # With a in and b out today, one change at most reads "b only with a". The higher tier has no such limit.
    problem = make_problem([1, 5], influence=[[0, 0], [-0.5, 0]])
    tiers = (Tier("low", price=0, today=(0,), max_changes=1), Tier("high", price=5))
    request = Request(problem, tiers, "dars", SETTINGS)
    outcome = strategy.Searcher().best_overall_value(request, request.constraints.initial_fixing())
    assert outcome.selected.tolist() == [0, 0, 0, 1]


@pytest.mark.slow
def test_a_search_cut_short_at_any_step_has_a_true_gap(monkeypatch):
    unproven = 0
    for seed, (request, _, _, worths) in enumerate(feasible_cases(80)):
        random = np.random.default_rng(seed)
        shrink_thresholds(monkeypatch, random)
        clock = chain([0.0] * int(random.integers(1, 25)), repeat(inf))
        monkeypatch.setattr(backend, "monotonic", clock.__next__)
        plan = solve(request.problem, request.tiers[0], "dars", SETTINGS)
        if plan.score is None:
            assert plan.status == "unsolved"
            continue
        unproven += plan.status == "feasible"
        assert worths[row_of(plan.score.selected)] >= worths.max() * (1 - plan.gap - 1e-9)
    assert unproven >= 10
