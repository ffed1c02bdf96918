"""Small random roadmaps, judged by trying every release for every requirement. Amounts are summed in whole cents.

`python -m tests.roadmap.timetables FIRST LAST` tries the seeds in that range.
"""

import sys
import traceback
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from dars_tasks.domain.plan import Tier
from dars_tasks.selection.infeasible_set import find_infeasible_set, restricted_to
from dars_tasks.selection.planner import solve_roadmap
from dars_tasks.selection.request import Request
from dars_tasks.selection.roadmap.decomposition import solve_by_decomposition
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import METHODS, random_problem, worth


def random_roadmap(random, size=7):
    """Return a random problem and its releases. In a third of them, sums sit a cent either side of the capacities."""
    problem = random_problem(random, size, rules=int(random.integers(4)))
    step, stray = 100, 0  # in cents
    if random.random() < 0.35:
        step, stray = 5 * 10 ** int(random.integers(12)), 1

    def money(steps):
        return np.maximum(steps * step + random.integers(-stray, stray + 1, np.shape(steps)), 0) / 100

    def amounts():
        return money(random.integers(1, 7, size)) * (random.random(size) < 0.8)

    def some(chance):
        return tuple(np.flatnonzero(random.random(size) < chance).tolist())

    demands = {f"team {n}": amounts() for n in range(random.integers(3))}
    shipped = some(random.choice([0, 0.2]))
    catalog = replace(problem.catalog, cost=amounts(), demands=demands, shipped=shipped)
    releases = []
    for number in range(1, random.choice([1, 2, 2, 3, 3, 3]) + 1):
        limited = [name for name in ("budget", *demands) if random.random() < 0.85] or ["budget"]
        capacity = tuple((name, float(money(random.integers(13)))) for name in limited)
        choices = {"include": some(0.03), "exclude": some(0.03), "weight": float(random.choice([0.3, 1, 1, 4]))}
        releases.append(Tier(f"r{number}", release_number=number, capacity=capacity, shipped=shipped, **choices))
    return replace(problem, catalog=catalog), releases


def every_roadmap(problem, releases, method, risk_limit=None):
    """Return each way to give every requirement a release or none, and its objective, or -inf if it is not allowed.

    A requirement's place is the position of its release, or the number of releases if it has none.
    """
    catalog, size = problem.catalog, len(problem.catalog)
    places = np.array(list(product(range(len(releases) + 1), repeat=size)))
    total = np.zeros(len(places))
    unbuilt = ~np.isin(np.arange(size), catalog.shipped)
    amounts = {"budget": catalog.cost, **catalog.demands}
    for place, release in enumerate(releases):
        whole = Tier(release.name, include=release.include + release.shipped, exclude=release.exclude)
        rows = (places <= place) @ 2 ** np.arange(size)[::-1]
        total += release.weight * worth(problem, whole, method, risk_limit)[rows]
        for name, most in release.capacity:
            cents = np.round(amounts[name] * unbuilt * 100).astype(int)
            total[(places == place) @ cents > round(most * 100)] = -np.inf
    return places, total


def check(seed, method=None, solver=None, size=7):
    """Solve a random roadmap, assert that brute force agrees, and return the roadmap's status."""
    random = np.random.default_rng(seed)
    problem, releases = random_roadmap(random, size)
    method = method or str(random.choice([*METHODS, "dars", "dars", "dars"]))
    risk = None
    if method == "sbk" and random.random() < 0.5:
        risk = float(random.uniform(5, 60))
    solver = solver or str(random.choice(["highs", "highs", "cbc"]))
    formulation = "levels"
    if random.random() < 0.1:
        formulation = "paper"
    settings = SelectionSettings(solver=solver, formulation=formulation, risk_limit=risk)
    plans = solve_roadmap(problem, releases, method, settings)
    places, totals = every_roadmap(problem, releases, method, risk)
    if totals.max() == -np.inf:
        assert {plan.status for plan in plans} == {"infeasible"}
        _check_infeasible_set(Request(problem, tuple(releases), method, settings))
        return "infeasible"
    assert {plan.status for plan in plans} == {"optimal"}
    held = np.array([plan.score.selected for plan in plans])
    assert (held[:-1] <= held[1:]).all()
    (own,) = totals[(places == (~held).sum(axis=0)).all(axis=1)]
    assert own == pytest.approx(totals.max(), rel=2e-6, abs=1e-9)
    assert sum(plan.tier.weight * plan.objective for plan in plans) == pytest.approx(own)
    if method in ("pcbk", "bk"):  # of equal roadmaps, that with the most expected value
        expected = sum(r.weight * (places <= at) @ problem.expected_value for at, r in enumerate(releases))
        found = sum(plan.tier.weight * plan.score.expected_value for plan in plans)
        assert found >= expected[totals >= own * (1 - 1e-14)].max() * (1 - 2e-6)
    return "optimal"


def check_decomposition(seed, size=7):
    """Return whether the decomposition finishes a random roadmap. Either way its bound and its roadmap must be true."""
    random = np.random.default_rng(seed)
    problem, releases = random_roadmap(random, size)
    method = str(random.choice(["dars", "dars", "sbk", "pcbk"]))
    request = Request(problem, tuple(releases), method, SelectionSettings())
    fixing = request.constraints.initial_fixing()
    if fixing is None:
        return None
    selected, bound, finished = solve_by_decomposition(request, fixing, None)
    best = every_roadmap(problem, releases, method)[1].max()
    assert best <= bound + 1e-12 * max(bound, 0)
    assert selected is None or request.verifies(selected)
    if finished and selected is None:
        assert best == -np.inf
    elif finished:
        assert request.value(selected) == pytest.approx(best, rel=1e-6)
    return finished


def _check_infeasible_set(request):
    """Assert that the infeasible set cannot hold, and that it can without any one of its members."""

    def possible(conditions):
        kept = restricted_to(request, conditions)
        return every_roadmap(kept.problem, kept.tiers, kept.method, kept.risk_limit)[1].max() > -np.inf

    infeasible_set = find_infeasible_set(request)
    assert not possible(infeasible_set)
    assert all(possible([other for other in infeasible_set if other != one]) for one in infeasible_set)


if __name__ == "__main__":
    outcomes = []
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            outcomes.append(check(seed))
        except Exception:
            outcomes.append("WRONG")
            print(f"seed {seed}: {traceback.format_exc(limit=-2)}", flush=True)
    print({outcome: outcomes.count(outcome) for outcome in set(outcomes)})
