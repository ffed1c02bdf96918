"""The natural CP-SAT model of a roadmap. A script of its own, since OR-Tools cannot share a process with python-mip.

Arguments: an .npz file with the problem, and the seconds allowed. Prints the outcome as JSON.
"""

import json
import sys
import time

import numpy as np
from ortools.sat.python import cp_model

WHOLE = 1_000_000  # stands for a share of 1, since CP-SAT's variables are integers


def solve(expected, influence, rules, bounds, weights, demands, capacities, seconds):
    """Solve the roadmap with CP-SAT, and return the seconds, the value, the bound and whether it is proven.

    `rules @ held <= bounds` holds for the selection after each release. Demands and capacities are whole numbers.
    """
    start = time.perf_counter()
    model = cp_model.CpModel()
    terms, factors = [], []
    total = cp_model.LinearExpr.weighted_sum
    ships = [[model.new_bool_var("") for _ in expected] for _ in weights]
    before = [0] * len(expected)
    for weight, added, capacity in zip(weights, ships, capacities, strict=True):
        held = [model.new_bool_var("") for _ in expected]
        for now, earlier, new in zip(held, before, added, strict=True):
            model.add(now == earlier + new)
        before = held
        for amounts, most in zip(demands, capacity, strict=True):
            model.add(total(added, amounts.tolist()) <= int(most))
        for row, most in zip(rules, bounds, strict=True):
            model.add(total([held[at] for at in np.flatnonzero(row)], row[row != 0].tolist()) <= int(most))
        for own, value, strengths in zip(held, expected, influence, strict=True):
            if not strengths.any():
                terms.append(own)
                factors.append(weight * value)
                continue
            earned = model.new_int_var(0, WHOLE, "")  # the share of its expected value, after the penalty
            model.add(earned <= WHOLE * own)
            for cause in np.flatnonzero(strengths):
                unmet = held[cause]
                if strengths[cause] > 0:
                    unmet = ~held[cause]
                model.add(earned <= round(WHOLE * (1 - abs(strengths[cause])))).only_enforce_if(unmet)
            terms.append(earned)
            factors.append(weight * value / WHOLE)
    model.maximize(total(terms, factors))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.relative_gap_limit = 1e-6
    solver.parameters.max_time_in_seconds = seconds
    proven = solver.solve(model) == cp_model.OPTIMAL
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "proven": proven, "value": solver.objective_value, "bound": solver.best_objective_bound}


if __name__ == "__main__":
    print(json.dumps(solve(**np.load(sys.argv[1]), seconds=float(sys.argv[2]))))
