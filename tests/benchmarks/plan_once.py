"""Plans one problem with whichever DARS this Python has installed, the first release included.

Arguments: an .npz file with the problem, and the seconds allowed. Prints the outcome as JSON.
"""

import json
import sys
import time

import numpy as np

try:
    from dars_tasks.domain.catalog import Catalog
    from dars_tasks.domain.plan import Problem, Tier
    from dars_tasks.selection.planner import solve
    from dars_tasks.settings.selection import SelectionSettings
except ImportError:
    from dars_tasks.catalog import Catalog
    from dars_tasks.selection.records import Problem, Tier
    from dars_tasks.selection.solve import solve
    from dars_tasks.settings.planning import SelectionSettings


def plan(value, expected, influence, price, seconds):
    ids, unknown = tuple(map(str, range(len(value)))), np.full(len(value), np.nan)
    probability = np.divide(expected, value, out=np.zeros(len(value)), where=value > 0)
    problem = Problem(Catalog(ids, ids, value, unknown, unknown), probability, influence)
    start = time.perf_counter()
    found = solve(problem, Tier("tier", price=float(price)), "dars", SelectionSettings(time_limit=seconds))
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "proven": found.status == "optimal", "value": found.objective, "gap": found.gap}


if __name__ == "__main__":
    # A first small plan loads the solver.
    plan(np.array([2.0, 3, 4]), np.ones(3), np.eye(3, k=1) / 2, 6, 60)
    print(json.dumps(plan(**np.load(sys.argv[1]), seconds=float(sys.argv[2]))))
