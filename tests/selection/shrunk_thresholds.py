"""Shrinks the searches' thresholds, so that problems small enough for brute force are searched as large ones are.

`python -m tests.selection.shrunk_thresholds FIRST LAST` tries the seeds in that range.
"""

from dataclasses import replace

import numpy as np
import pytest

from dars_tasks.selection import strategy
from dars_tasks.selection.planner import solve
from dars_tasks.selection.search import branch_and_cut, paths, reduced_cost_fixing, tabu
from dars_tasks.settings.selection import SelectionSettings
from tests.selection import near_round
from tests.selection.brute_force import every_selection, random_problem, random_tier, row_of, with_prerequisites, worth


def shrink_thresholds(patch, random):
    """Draw every threshold anew, so that each way of closing a node is at times the only one."""
    patch.setattr(strategy, "FEW_SETS", 0)
    patch.setattr(strategy, "DISTINCT_SHARE", 0)
    patch.setattr(branch_and_cut, "MODEST_SETS", random.choice([4000, 0, 0]))
    for name in ("SOLVER_SIZE", "SOLVER_SIZE_IF_SHORT"):
        patch.setattr(branch_and_cut, name, random.choice([0, 0, 4]))
    for name in ("POLISH_SIZE", "POLISH_SIZE_IF_SHORT"):
        patch.setattr(branch_and_cut, name, random.choice([0, 3, 40]))
    patch.setattr(reduced_cost_fixing, "SMALL_CORE", random.choice([0, 5, 70]))
    patch.setattr(reduced_cost_fixing, "LARGEST_CORE", random.choice([0, 6, 140, 140]))
    patch.setattr(reduced_cost_fixing, "PROOF_WIDTH", random.choice([1, 3, 200, 200]))
    patch.setattr(paths, "MOST_LABELS", random.choice([2, 1500, 1500]))
    patch.setattr(paths, "FEW_LABELS", random.choice([0, 0, 200]))
    # A local search finds the optimum of any small problem, and would hide a proof that cuts it off.
    patch.setattr(tabu.TabuSearch, "_walk", lambda *_: None)
    patch.setattr(tabu.TabuSearch, "explore", lambda *_: None)


def random_case(random, size):
    """Return a problem, a tier and the objective value of every selection."""
    problem = random_problem(random, size=size, rules=int(random.integers(4)))
    if random.random() < 0.3:
        problem = with_prerequisites(random, problem, 5)
    problem = replace(problem, influence=problem.influence * random.choice([0.1, 0.4, 1]))
    tier = random_tier(random, problem)
    worths = worth(problem, tier, "dars")
    if random.random() < 0.25:
        today = random.random(size) < 0.4
        tier = replace(tier, today=tuple(np.flatnonzero(today).tolist()), max_changes=int(random.integers(size)))
        worths[(every_selection(size) != today).sum(axis=1) > tier.max_changes] = -np.inf
    return problem, tier, worths


def check(seed, solver):
    """Solve this seed's case under shrunk thresholds, and compare the plan with brute force."""
    random = np.random.default_rng([seed, 1])
    with pytest.MonkeyPatch.context() as patch:
        shrink_thresholds(patch, random)
        if seed % 3 == 0:
            near_round.check(seed // 3, solver, "dars")
            return
        problem, tier, worths = random_case(random, int(random.integers(5, 13)))
        plan = solve(problem, tier, "dars", SelectionSettings(solver=solver))
    if worths.max() == -np.inf:
        assert plan.status == "infeasible"
    else:
        assert plan.status == "optimal"
        assert worths[row_of(plan.score.selected)] == pytest.approx(worths.max(), rel=1e-6, abs=0)


if __name__ == "__main__":
    near_round.try_seeds(check)
