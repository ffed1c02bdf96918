"""Random sparse dependencies with rules, and the plainest program for them. Shares no logic with the product.

`python -m tests.selection.plain_model FIRST LAST` compares DARS with it on the mid-sized cases of the seeds in that
range.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from dars_tasks.domain.plan import Tier
from dars_tasks.selection.planner import solve
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import make_problem, random_rule
from tests.selection.near_round import try_seeds

KINDS = ("requires", "requires", "requires", "requires_any", "conflicts", "together", "at_most_one", "at_least_one")


def sparse_case(seed, sizes=(90, 260)):
    """Return a problem and a tier with one or two limits.

    Each requirement has 1.5 to 6 dependencies on average, of which up to half are negative. There are up to 40 rules.
    """
    random = np.random.default_rng([seed, 2])
    size = int(random.integers(*sizes, endpoint=True))
    is_linked = random.random((size, size)) < random.uniform(1.5, 6) / size
    sign = np.where(random.random((size, size)) < random.uniform(0, 0.5), -1, 1)
    influence = is_linked * sign * random.uniform(0.05, random.choice([0.4, 0.7, 1]), (size, size))
    np.fill_diagonal(influence, 0)
    value = random.integers(1, 21, size)
    if random.random() < 0.5:
        value = random.integers(100, 5000, size) / 100
    problem = make_problem(
        value,
        cost=random.integers(1, 21, size),
        probability=random.uniform(0.05, 0.9, size),
        influence=influence,
        rules=[random_rule(random, size, random.choice(KINDS)) for _ in range(random.integers(min(41, size // 2)))],
    )
    price, budget = random.uniform(0.2, 0.8, 2) * [problem.catalog.value.sum(), problem.catalog.cost.sum()]
    limits = ({"price": price}, {"budget": budget}, {"price": price, "budget": budget})
    return problem, Tier("tier", **limits[random.integers(3)])


def plain_optimum(problem, tier, seconds):
    """Return the best overall value that SciPy's HiGHS finds, or None if there is none, and whether that is proven.

    The variables are the selection and each requirement's loss. Each dependency has a row.
    """
    catalog, size = problem.catalog, len(problem.catalog)
    rows = [row for rule in catalog.rules for row in _rule_rows(rule)]
    for dependent, cause in zip(*np.nonzero(problem.influence), strict=True):
        strength = problem.influence[dependent, cause]
        rows.append(({dependent: abs(strength), cause: -strength, size + dependent: -1}, max(-strength, 0)))
    for amounts, limit in ((catalog.value, tier.price), (catalog.cost, tier.budget)):
        if limit is not None:
            rows.append((dict(enumerate(amounts)), limit))
    if tier.max_changes is not None:
        signs = np.where(np.isin(np.arange(size), tier.today), -1, 1)
        rows.append((dict(enumerate(signs)), tier.max_changes - len(tier.today)))
    cells = [(number, *term) for number, (terms, _) in enumerate(rows) for term in terms.items()]
    row, column, coefficient = zip(*cells, strict=True)
    matrix = coo_array((coefficient, (row, column)), shape=(len(rows), 2 * size))
    gain = np.r_[problem.expected_value, -problem.expected_value]
    return _maximise(gain, LinearConstraint(matrix, ub=[bound for _, bound in rows]), Bounds(0, 1), seconds)


def plain_optimum_within_risk(problem, tier, risk_limit, seconds):
    """Return the same for the expected value under a cap and a risk limit, by Glover's linearisation in real numbers.

    The variables are the selection and each requirement's covariance with the rest of it. Rules are ignored.
    """
    value, size = problem.catalog.value, len(problem.catalog)
    pairs = problem.covariance * np.outer(value, value) * 1000 / risk_limit
    shared = pairs - np.diag(np.diag(pairs))
    least, most = np.minimum(shared, 0).sum(axis=1), np.maximum(shared, 0).sum(axis=1)
    zeros, ones = np.zeros(size), np.ones(size)
    matrix = np.block(
        [
            [np.diag(least), -np.eye(size)],
            [shared + np.diag(most), -np.eye(size)],
            [np.diag(pairs), ones],
            [value, zeros],
        ]
    )
    rows = LinearConstraint(matrix, ub=np.r_[zeros, most, 1000, tier.price])
    return _maximise(
        np.r_[problem.expected_value, zeros], rows, Bounds(np.r_[zeros, least], np.r_[ones, most]), seconds
    )


def _maximise(gain, rows, bounds, seconds):
    """Solve a program whose first half of the variables is the selection."""
    result = milp(
        -gain,
        constraints=rows,
        integrality=np.arange(len(gain)) < len(gain) // 2,
        bounds=bounds,
        options={"mip_rel_gap": SelectionSettings().gap, "time_limit": seconds},
    )
    is_proven = result.status in (0, 2)  # optimal, or infeasible
    if result.x is None:
        return None, is_proven
    return -result.fun, is_proven


def _rule_rows(rule):
    """Return a rule's rows, each as its coefficients by column and its upper bound."""
    first, others = rule.requirement, rule.others
    needs_each = [({first: 1, other: -1}, 0) for other in others]
    return {
        "requires": needs_each,
        "requires_any": [({first: 1, **dict.fromkeys(others, -1)}, 0)],
        "conflicts": [({first: 1, other: 1}, 1) for other in others],
        "together": needs_each + [({first: -1, other: 1}, 0) for other in others],
        "at_most_one": [(dict.fromkeys(rule.members, 1), 1)],
        "at_least_one": [(dict.fromkeys(rule.members, -1), -1)],
    }[rule.kind]


def assert_agrees(plan, value, is_proven):
    """Assert that DARS has proven its plan, and that the plain model's answer is no better, and the same if proven."""
    if value is None and is_proven:
        assert plan.status == "infeasible"
        return
    assert plan.status == "optimal"
    assert value is None or value <= plan.objective * (1 + 2e-6)
    assert not is_proven or value >= plan.objective * (1 - 2e-6)


def check(seed, solver):
    """Solve this seed's mid-sized case with the searches' real thresholds, and compare with the plain model."""
    if seed % 5 == 1:
        check_risk(seed, solver)
        return
    problem, tier = sparse_case(seed, sizes=(30, 110))
    if seed % 5 == 0:
        random, size = np.random.default_rng(seed), len(problem.catalog)
        today = tuple(np.flatnonzero(random.random(size) < 0.3).tolist())
        tier = replace(tier, today=today, max_changes=int(random.integers(5, size // 2)))
    plan = solve(problem, tier, "dars", SelectionSettings(solver=solver, time_limit=120))
    assert_agrees(plan, *plain_optimum(problem, tier, 120))


def check_risk(seed, solver):
    """Solve this seed's mid-sized case under a risk limit, and compare with the plain model."""
    random = np.random.default_rng([seed, 3])
    size = int(random.integers(14, 24))
    taste = random.standard_normal((300, 2)) @ random.uniform(-0.4, 1, (2, size)) + random.standard_normal((300, size))
    bought = taste < random.uniform(-1.5, 0.5, size)
    value, covariance = random.integers(100, 5000, size) / 100, np.cov(bought.T, bias=True)
    problem = make_problem(value, probability=bought.mean(axis=0), covariance=covariance)
    tier = Tier("tier", price=value.sum() * random.uniform(0.4, 0.9))
    limit = value @ covariance @ value * random.uniform(0.05, 0.4)
    plan = solve(problem, tier, "sbk", SelectionSettings(solver=solver, risk_limit=limit, time_limit=120))
    assert_agrees(plan, *plain_optimum_within_risk(problem, tier, limit, 120))


if __name__ == "__main__":
    try_seeds(check)
