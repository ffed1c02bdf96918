"""The natural CP-SAT model. A script of its own, since OR-Tools cannot share a process with python-mip's solvers.

Arguments: an .npz file with the problem, and the seconds allowed. Prints the outcome as JSON.
"""

import json
import sys
import time

import numpy as np
from ortools.sat.python import cp_model

WHOLE = 1_000_000  # CP-SAT's variables are integers


def solve(value, expected, influence, price, seconds):
    start = time.perf_counter()
    model = cp_model.CpModel()
    selected = [model.new_bool_var("") for _ in value]
    kept = [model.new_int_var(0, WHOLE, "") for _ in value]  # of its expected value, after the penalty
    for share, chosen in zip(kept, selected, strict=True):
        model.add(share <= WHOLE * chosen)
    for dependent, cause in zip(*np.nonzero(influence), strict=True):
        strength = influence[dependent, cause]
        unmet = ~selected[cause] if strength > 0 else selected[cause]
        model.add(kept[dependent] <= round(WHOLE * (1 - abs(strength)))).only_enforce_if(unmet)
    cents = np.round(value * 100).astype(int).tolist()
    model.add(cp_model.LinearExpr.weighted_sum(selected, cents) <= int(price * 100 + 1e-6))
    model.maximize(cp_model.LinearExpr.weighted_sum(kept, (expected / WHOLE).tolist()))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.relative_gap_limit = 1e-6
    solver.parameters.max_time_in_seconds = seconds
    proven = solver.solve(model) == cp_model.OPTIMAL
    return {"seconds": time.perf_counter() - start, "proven": proven, "value": solver.objective_value}


if __name__ == "__main__":
    print(json.dumps(solve(**np.load(sys.argv[1]), seconds=float(sys.argv[2]))))
