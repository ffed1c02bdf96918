"""Problems whose sums sit a cent either side of their limits, judged in exact fractions.

`python -m tests.selection.near_round FIRST LAST` tries the seeds in that range.
"""

import re
import sys
import traceback
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from dars_tasks.domain.catalog import Bundle
from dars_tasks.domain.plan import Tier
from dars_tasks.selection.planner import alternatives, solve, solve_ladder, solve_sweep
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import METHODS, every_selection, random_problem, row_of, worth

QUESTIONS = ("tier", "tier", "tier", "risk", "ladder", "sweep", "alternatives")


def cents(amounts):
    """Return the amounts in whole cents."""
    return np.round(np.asarray(amounts) * 100).astype(np.int64)


def near_round_problem(random, size):
    """Return a problem whose values and costs are within two cents of round amounts.

    Round amounts are multiples of anything from 5 cents to 50 billion, in some problems of several sizes at once.
    """
    problem = random_problem(random, size=size, rules=int(random.integers(3)))

    def amounts():
        step = 5 * 10 ** random.integers(13, size=size if random.random() < 0.15 else 1)
        return (random.integers(1, 5, size) * step + random.integers(-2, 3, size)) / 100

    value = amounts() if random.random() < 0.7 else random.integers(1, 10, size).astype(float)
    groups = [bundle.members for bundle in problem.catalog.bundles]
    bundles = tuple(Bundle(group, near(random, value[list(group)].sum() * random.choice([1, 2]))) for group in groups)
    problem = replace(problem, catalog=replace(problem.catalog, value=value, cost=amounts(), bundles=bundles))
    return replace(problem, probability=np.ones(size)) if random.random() < 0.5 else problem


def near(random, amount):
    """Return the amount in cents, or a cent more or less."""
    return max(round(amount * 100) + int(random.integers(-1, 2)), 0) / 100


def near_round_tier(random, problem, name):
    """Return a tier whose limits are within a cent of what some random selection takes."""
    catalog = problem.catalog
    some = random.random(len(catalog)) < random.uniform(0.3, 0.8)
    limited = random.choice(["price", "budget", "both"])
    return Tier(
        name,
        price=None if limited == "budget" else near(random, catalog.value[some].sum()),
        budget=None if limited == "price" else near(random, catalog.cost[some].sum()),
        include=tuple(np.flatnonzero(some & (random.random(len(some)) < random.choice([0, 0, 0.3, 0.9]))).tolist()),
        weight=float(random.integers(1, 4)),
    )


def with_few_changes(random, problem, tier):
    """Return the tier with a random selection today, and a random limit on changes."""
    size = len(problem.catalog)
    today = tuple(np.flatnonzero(random.random(size) < 0.4).tolist())
    return replace(tier, today=today, max_changes=int(random.integers(size + 1)))


def risks(problem):
    """Return the risk of every selection, as exact fractions."""
    paid = every_selection(len(problem.catalog)) * np.array(
        [Fraction(int(c), 100) for c in cents(problem.catalog.value)]
    )
    return ((paid @ np.vectorize(Fraction)(problem.covariance)) * paid).sum(axis=1)


def exact_worth(problem, tier, method):
    """Return the objective value of every selection, or -inf if it is not allowed, with limits judged in cents."""
    catalog, table = problem.catalog, every_selection(len(problem.catalog))
    worths = worth(problem, replace(tier, price=None, budget=None), method)
    for amounts, limit in ((catalog.value, tier.price), (catalog.cost, tier.budget)):
        if limit is not None:
            worths[table @ cents(amounts) > cents(limit)] = -np.inf
    return worths


def precision(settings, method):
    """Return the share by which a plan may fall short of the optimum.

    The paper's formulation of penalties has real variables, and so is only as exact as its solver.
    """
    if settings.gap or (method, settings.formulation) == ("dars", "paper"):
        return 2e-6
    return 4e-15


def assert_right(plan, problem, worths, settings):
    """Assert that the plan is optimal or, if none is possible, that it names the least workable limit to the cent."""
    table = every_selection(len(problem.catalog))
    if worths.max() == -np.inf:
        assert plan.status == "infeasible"
        for kind, least in re.findall(r"least (price|budget) that would work is (\S+)\.", plan.reason):
            workable = exact_worth(problem, replace(plan.tier, **{kind: None}), plan.method) > -np.inf
            amounts = problem.catalog.value if kind == "price" else problem.catalog.cost
            assert settings.risk_limit is not None or cents(float(least)) == (table[workable] @ cents(amounts)).min()
        return
    assert plan.status == "optimal"
    own, tolerance = worths[row_of(plan.score.selected)], precision(settings, plan.method)
    assert own >= worths.max() - tolerance * abs(worths.max())
    if plan.method in ("pcbk", "bk", "increase_decrease") and not settings.gap:
        assert plan.score.expected_value >= (table[worths >= own] @ problem.expected_value).max() * (1 - tolerance)


def check(seed, solver, method=None):
    """Solve this seed's case, and compare the plans with brute force."""
    random = np.random.default_rng(seed)
    question = QUESTIONS[seed % len(QUESTIONS)]
    problem = near_round_problem(random, int(random.integers(4, 7 if question == "risk" else 10)))
    if question == "risk":
        method = "sbk"
    elif method is None:
        method = str(random.choice([*METHODS, "dars", "dars", "dars"]))
    formulation = "paper" if random.random() < 0.25 else "levels"
    settings = SelectionSettings(solver=solver, formulation=formulation, gap=random.choice([0, 1e-6]), time_limit=60)
    tiers = [near_round_tier(random, problem, name) for name in ("low", "middle", "high")]
    if seed % 3 == 0 and question != "risk":
        tiers = [with_few_changes(random, problem, tier) for tier in tiers]
    worths = [exact_worth(problem, tier, method) for tier in tiers]
    if question == "risk":
        risk = risks(problem)
        edge = float(random.choice(risk))
        limit = max(edge + int(random.integers(-1, 2)) * max(0.01, 1e-11 * edge), 0)
        worths[0][risk > limit * (1 + 1e-15)] = -np.inf
        settings = settings.model_copy(update={"risk_limit": limit})
    if question == "ladder":
        _check_ladder(solve_ladder(problem, tiers, method, settings), worths, precision(settings, method))
    elif question == "sweep":
        steps = [Tier(f"{step}", budget=max(cents(tiers[0].budget or 1) + step, 0) / 100) for step in range(-2, 3)]
        for plan in solve_sweep(problem, steps, method, settings):
            assert_right(plan, problem, exact_worth(problem, plan.tier, method), settings)
    else:
        others = alternatives(problem, tiers[0], method, settings, 2) if question == "alternatives" else []
        for plan in [solve(problem, tiers[0], method, settings), *others]:
            assert_right(plan, problem, worths[0], settings)
            if plan.score:
                worths[0][every_selection(len(problem.catalog))[:, plan.score.selected].all(axis=1)] = -np.inf


def _check_ladder(plans, worths, tolerance):
    """Assert that the tiers that have a plan nest, and have the best weighted sum."""
    workable = [(plan, own) for plan, own in zip(plans, worths, strict=True) if own.max() > -np.inf]
    best = np.zeros((2,) * (len(worths[0]).bit_length() - 1))
    for plan, own in workable:
        for axis in range(best.ndim):
            best = np.maximum.accumulate(best, axis=axis)
        best = best + plan.tier.weight * own.reshape(best.shape)
    found = [plan for plan, _ in workable] if best.max() > -np.inf else []
    assert [plan.status for plan in plans] == ["optimal" if plan in found else "infeasible" for plan in plans]
    if found:
        total = sum(plan.tier.weight * own[row_of(plan.score.selected)] for plan, own in workable)
        assert total >= best.max() - tolerance * abs(best.max())
        assert all((low.score.selected <= high.score.selected).all() for low, high in pairwise(found))


def try_seeds(check):
    """Print each failure among the seeds on the command line."""
    seeds = range(*map(int, sys.argv[1:]))
    for seed in seeds:
        for solver in ("highs", "cbc"):
            try:
                check(seed, solver)
            except Exception as error:
                print(seed, solver, traceback.format_exception(error)[-2:], flush=True)
    print(f"tried {len(seeds)} seeds with both solvers")


if __name__ == "__main__":
    try_seeds(check)
