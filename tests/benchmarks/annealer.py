"""Plain simulated annealing: flip one requirement or two, score the whole plan, and cool geometrically.

Arguments: an .npz file with the problem, and the seconds allowed. Prints the outcome as JSON.
"""

import json
import sys
import time

import numpy as np


def anneal(value, expected, influence, price, seconds):
    random, start = np.random.default_rng(0), time.perf_counter()
    selected, worth, best = np.zeros(len(value), dtype=bool), 0.0, 0.0
    while (spent := (time.perf_counter() - start) / seconds) < 1:
        trial = selected.copy()
        trial[random.integers(len(value), size=random.integers(1, 3))] ^= True
        if value @ trial > price:
            continue
        penalty = (influence[trial] * np.where(trial, -1, 1)).max(axis=1, initial=0)
        tried = expected[trial] @ (1 - penalty)
        if tried >= worth - random.exponential(expected.mean() / 2 * 0.01**spent):
            selected, worth, best = trial, tried, max(best, tried)
    return {"seconds": seconds, "proven": False, "value": best}


if __name__ == "__main__":
    print(json.dumps(anneal(**np.load(sys.argv[1]), seconds=float(sys.argv[2]))))
