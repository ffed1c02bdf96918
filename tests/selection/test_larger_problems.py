"""Problems too large for brute force, held against the paper's formulation, the plain model and published instances."""

import csv
from itertools import islice

import numpy as np
import pytest

from dars_tasks.analysis.simulation import Case, generate
from dars_tasks.domain.catalog import Rule
from dars_tasks.domain.plan import Problem, Tier
from dars_tasks.mining.influence import chained_influence
from dars_tasks.selection.planner import solve
from dars_tasks.settings.selection import SelectionSettings
from tests.selection import plain_model
from tests.selection.brute_force import make_problem


def simulated(case):
    """Return the problem and the tier of a simulated case."""
    catalog, probability, strength, tier = generate(case)
    return Problem(catalog, probability, chained_influence(strength).net), tier


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("seed", range(6))
def test_the_levels_formulation_agrees_with_the_papers(seed, solver):
    case = Case(size=28, budget_percent=20 + 10 * seed, vdl=0.08, nvdl=seed % 3 / 10, acyclic=True, seed=seed)
    problem, tier = simulated(case)
    fast = solve(problem, tier, "dars", SelectionSettings(solver=solver))
    paper = solve(problem, tier, "dars", SelectionSettings(formulation="paper"))
    assert (fast.status, paper.status) == ("optimal", "optimal")
    assert fast.objective == pytest.approx(paper.objective, rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("seed", range(5))
def test_sparse_links_and_risk_limits_agree_with_the_plain_model(seed, solver):
    plain_model.check(seed, solver)


def test_out_of_time_a_risk_limit_is_spent_on_what_adds_least_risk():
    # Each is worth 1 if bought. `a` is the likeliest to be, but takes all of the risk that the other three need.
    covariance = np.diag([0.24, 0.08, 0.08, 0.08])
    problem = make_problem([1, 1, 1, 1], probability=[0.6, 0.5, 0.5, 0.5], covariance=covariance)
    plan = solve(problem, Tier("tier", price=3.5), "sbk", SelectionSettings(risk_limit=0.25, time_limit=1e-9))
    assert (plan.status, plan.score.selected.tolist()) == ("feasible", [False, True, True, True])


@pytest.mark.parametrize("formulation", ["levels", "paper"])
def test_out_of_time_there_is_still_a_plan_and_a_true_gap(formulation):
    problem, tier = simulated(Case(size=60, vdl=0.02, acyclic=True))
    best = solve(problem, tier, "dars", SelectionSettings())
    hurried = solve(problem, tier, "dars", SelectionSettings(time_limit=1e-9, formulation=formulation))
    assert (best.status, hurried.status) == ("optimal", "feasible")
    assert best.objective / 2 < hurried.objective <= best.objective <= hurried.objective / (1 - hurried.gap)
    assert hurried.score.cost <= tier.budget


def next_release_problem(file):
    """Read a published instance. A customer becomes a requirement worth their profit that requires their requests."""
    numbers = map(int, file.read_text().split())
    costs = [cost for _ in range(next(numbers)) for cost in list(islice(numbers, next(numbers)))]
    pairs = [(next(numbers) - 1, next(numbers) - 1) for _ in range(next(numbers))]
    rules, profits = [Rule("requires", later, (earlier,)) for earlier, later in pairs], []
    for customer in range(next(numbers)):
        profits.append(next(numbers))
        requests = tuple(request - 1 for request in islice(numbers, next(numbers)))
        rules.append(Rule("requires", len(costs) + customer, requests))
    return make_problem(np.r_[np.zeros(len(costs)), profits], cost=np.r_[costs, np.zeros(len(profits))], rules=rules)


@pytest.mark.parametrize("instance", ["nrp1", "nrp3", "nrp-e1", "nrp-g1", "nrp-m1"])
def test_next_release_problems_reach_their_optima(public_data, instance):
    problem = next_release_problem(public_data / "nrp" / f"{instance}.txt")
    listed = csv.DictReader((public_data / "nrp" / "optima.csv").read_text().splitlines())
    optima = {float(row["budget"]): float(row["optimum"]) for row in listed if row["instance"] == instance}
    assert optima
    for budget, optimum in optima.items():
        plan = solve(problem, Tier("release", budget=budget), "dars", SelectionSettings())
        assert (plan.status, plan.objective) == ("optimal", optimum)
