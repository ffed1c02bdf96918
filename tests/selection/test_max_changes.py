from dataclasses import replace

import numpy as np
import pytest

from dars_tasks.domain.plan import Tier
from dars_tasks.selection.planner import solve, solve_ladder
from dars_tasks.selection.search import enumeration
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import METHODS, best_ladder, make_problem, random_problem, random_tier, row_of, worth


def tier_with_max_changes(random, problem, name):
    """Draw a tier that exists today and has a limit on its changes."""
    size = len(problem.catalog)
    today = tuple(np.flatnonzero(random.random(size) < 0.4).tolist())
    return replace(random_tier(random, problem, name), today=today, max_changes=int(random.integers(size)))


def check_tier_and_ladder(seed, method, solver):
    """Compare a random tier, and a ladder of two, with brute force."""
    random, settings = np.random.default_rng(seed), SelectionSettings(solver=solver)
    problem = random_problem(random, size=int(random.integers(4, 9)), rules=int(random.integers(2)))
    tiers = [tier_with_max_changes(random, problem, name) for name in "lh"]
    worths = [worth(problem, tier, method) for tier in tiers]
    plan = solve(problem, tiers[0], method, settings)
    if worths[0].max() == -np.inf:
        assert plan.status == "infeasible"
    else:
        assert plan.status == "optimal"
        assert worths[0][row_of(plan.score.selected)] == pytest.approx(worths[0].max(), rel=2e-6)
    if (best := best_ladder(problem, tiers, method)) > -np.inf:
        plans = solve_ladder(problem, tiers, method, settings)
        assert [plan.status for plan in plans] == ["optimal", "optimal"]
        earned = [plan.tier.weight * own[row_of(plan.score.selected)] for plan, own in zip(plans, worths, strict=True)]
        assert sum(earned) == pytest.approx(best, rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("method", METHODS)
def test_against_brute_force(method, solver):
    for seed in range(12 if method == "dars" else 4):
        check_tier_and_ladder(seed, method, solver)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_where_the_changes_are_too_many_to_try_them_all(solver, monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_STEPS", 0)
    for seed in range(12):
        check_tier_and_ladder(seed, "dars", solver)


def test_the_best_change_is_a_cent_too_dear():
    problem = make_problem([5, 9, 2], cost=[1e10, 1e10 + 0.01, 1e10])
    plan = solve(problem, Tier("t", budget=2e10, today=(0,), max_changes=1), "dars", SelectionSettings())
    assert (plan.status, plan.objective) == ("optimal", 7)


def test_too_few_changes_to_get_within_the_price():
    # Today's a, b and c cost 12. Only dropping two of them gets within 5.
    tier = Tier("t", price=5, today=(0, 1, 2), max_changes=1)
    plan = solve(make_problem([3, 4, 5]), tier, "dars", SelectionSettings())
    assert plan.reason == (
        "These cannot all hold: a cap of 5; at most 1 change. "
        "The least cap that would work is 7. The least max_changes that would work is 2."
    )


def test_what_no_one_buys_stays_where_there_is_room():
    problem = make_problem([3, 4, 5], probability=[1, 0, 0])
    plan = solve(problem, Tier("t", price=8, today=(1,)), "dars", SelectionSettings())
    assert plan.score.selected.tolist() == [True, True, False]
