"""Tiers, ladders, sweeps and alternatives by every method and solver, against trying every selection."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from dars_tasks.selection.planner import alternatives, solve, solve_ladder, solve_sweep
from dars_tasks.selection.search import ladder
from dars_tasks.selection.tiers import sweep_tiers
from dars_tasks.settings.selection import SelectionSettings, SweepSettings
from tests.selection.brute_force import (
    METHODS,
    RULE_KINDS,
    best_ladder,
    every_selection,
    obeys,
    random_problem,
    random_tier,
    row_of,
    with_prerequisites,
    worth,
)

FORMULATIONS = [("dars", "paper"), ("pcbk", "paper"), *((method, "levels") for method in METHODS)]


@pytest.fixture(params=["highs", "cbc"])
def settings(request):
    return SelectionSettings(solver=request.param)


def assert_best(plan, problem, worths):
    """Assert that the plan is optimal, holds nothing needless, breaks ties rightly and names its broken rules."""
    if worths.max() == -np.inf:
        assert (plan.status, plan.score) == ("infeasible", None)
        assert plan.reason
        return
    assert plan.status == "optimal"
    assert plan.gap <= 1e-6
    selected = plan.score.selected
    own = worths[row_of(selected)]
    assert own == pytest.approx(worths.max(), rel=2e-6, abs=0)
    assert plan.objective == pytest.approx(own, rel=1e-9, abs=0)
    for dropped in np.eye(len(selected), dtype=bool)[selected]:
        assert worths[row_of(selected & ~dropped)] < own
    if plan.method in ("pcbk", "bk", "increase_decrease"):
        tied = every_selection(len(selected))[worths >= own * (1 - 1e-14)]
        assert plan.score.expected_value == pytest.approx((tied @ problem.expected_value).max(), rel=2e-6, abs=0)
    broken = [rule for rule in problem.catalog.rules if not obeys(rule, selected[None, :])[0]]
    assert list(plan.broken_rules) == broken


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*RULE_KINDS, None])
@pytest.mark.parametrize(("method", "formulation"), FORMULATIONS)
def test_every_method_under_every_rule(method, formulation, kind, settings, capfd):
    settings = settings.model_copy(update={"formulation": formulation})
    for seed in range(2 if kind else 8):
        random = np.random.default_rng([seed, (*RULE_KINDS, None).index(kind)])
        problem = random_problem(random, rules=2 if kind else 4, kind=kind)
        tier = random_tier(random, problem)
        assert_best(solve(problem, tier, method, settings), problem, worth(problem, tier, method))
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_dars_under_many_prerequisites(settings):
    for seed in range(150):
        random = np.random.default_rng(seed)
        problem = with_prerequisites(random, random_problem(random, rules=0), 6)
        tier = random_tier(random, problem)
        assert_best(solve(problem, tier, "dars", settings), problem, worth(problem, tier, "dars"))


@pytest.mark.slow
def test_risk_limit(settings):
    binding = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        problem = random_problem(random)
        tier, limit = random_tier(random, problem), random.uniform(0, 25)
        worths = worth(problem, tier, "sbk", limit)
        assert_best(solve(problem, tier, "sbk", settings.model_copy(update={"risk_limit": limit})), problem, worths)
        binding += worths.max() < worth(problem, tier, "sbk").max()
    assert binding >= 5


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize(("method", "formulation"), FORMULATIONS)
def test_tiny_and_huge_values(method, formulation, scale, settings):
    for seed in range(3):
        random = np.random.default_rng(seed)
        problem = random_problem(random)
        catalog = problem.catalog
        bundles = tuple(replace(bundle, value=bundle.value * scale) for bundle in catalog.bundles)
        problem = replace(problem, catalog=replace(catalog, value=catalog.value * scale, bundles=bundles))
        tier = random_tier(random, problem)
        plan = solve(problem, tier, method, settings.model_copy(update={"formulation": formulation}))
        assert_best(plan, problem, worth(problem, tier, method))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "formulation"), FORMULATIONS)
def test_ladders(method, formulation, settings):
    solved = 0
    for seed in range(6):
        random = np.random.default_rng(seed)
        problem = random_problem(random, size=8, rules=1)
        tiers = [random_tier(random, problem, name) for name in ("low", "middle", "high")]
        risk_limit = 20.0 if seed % 2 else None
        update = {"formulation": formulation, "risk_limit": risk_limit}
        plans = solve_ladder(problem, tiers, method, settings.model_copy(update=update))
        assert [plan.tier for plan in plans] == tiers
        workable = [tier for tier in tiers if worth(problem, tier, method, risk_limit).max() > -np.inf]
        best = best_ladder(problem, workable, method, risk_limit)
        for plan in plans:
            assert plan.status == ("optimal" if plan.tier in workable and best > -np.inf else "infeasible")
        found = [plan for plan in plans if plan.score]
        if found:
            solved += 1
            worths = [worth(problem, plan.tier, method, risk_limit)[row_of(plan.score.selected)] for plan in found]
            assert np.dot([plan.tier.weight for plan in found], worths) == pytest.approx(best, rel=2e-6)
            assert all((low.score.selected <= high.score.selected).all() for low, high in pairwise(found))
    assert solved >= 3


@pytest.mark.slow
def test_the_joint_search_of_a_ladder(settings, monkeypatch):
    monkeypatch.setattr(ladder, "MOST_BRANCHINGS", 0)
    for seed in range(40):
        random = np.random.default_rng(seed)
        problem = with_prerequisites(random, random_problem(random, size=8, rules=0), seed % 6)
        tiers = [replace(random_tier(random, problem, name), include=()) for name in ("low", "middle", "high")]
        plans = solve_ladder(problem, tiers, "dars", settings)
        assert {plan.status for plan in plans} == {"optimal"}
        total = sum(plan.tier.weight * plan.objective for plan in plans)
        assert total == pytest.approx(best_ladder(problem, tiers, "dars"), rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["price", "budget"])
@pytest.mark.parametrize("method", METHODS)
def test_sweeps(method, limit, settings):
    problem = random_problem(np.random.default_rng(3), size=7, kind="at_least_one")
    tiers = sweep_tiers(problem.catalog, SweepSettings(limit=limit, steps=40))
    plans = solve_sweep(problem, tiers, method, settings)
    assert tuple(plan.tier for plan in plans) == tiers
    for plan in plans:
        assert_best(plan, problem, worth(problem, plan.tier, method))
    assert any(low.score and low.score is high.score for low, high in pairwise(plans)), "no plan was reused"


def test_a_sweep_of_unrelated_tiers_reuses_nothing_wrongly(settings):
    random = np.random.default_rng(0)
    problem = random_problem(random)
    for plan in solve_sweep(problem, [random_tier(random, problem) for _ in range(15)], "dars", settings):
        assert_best(plan, problem, worth(problem, plan.tier, "dars"))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_alternatives(method, settings):
    for seed in range(4):
        random = np.random.default_rng(seed)
        problem = random_problem(random, size=7, rules=1)
        tier = random_tier(random, problem)
        worths, table = worth(problem, tier, method), every_selection(7)
        plans = [solve(problem, tier, method, settings), *alternatives(problem, tier, method, settings, 3)]
        for plan in plans:
            assert_best(plan, problem, worths)
            if plan.score:
                worths[table[:, plan.score.selected].all(axis=1)] = -np.inf
        assert len(plans) == 4 or worths.max() == -np.inf
