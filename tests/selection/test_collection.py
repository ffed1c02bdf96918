"""A solve must end wherever the garbage collector runs. Only a fresh process has cffi's first look-ups ahead of it."""

import subprocess
from pathlib import Path

import pytest

from tests.projects import COLD_PYTHON

SCRIPT = """
import faulthandler, gc, sys
from concurrent.futures import ThreadPoolExecutor

import cffi.cparser
import numpy as np

from dars_tasks.selection.planner import solve
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import random_problem, random_tier, worth

faulthandler.dump_traceback_later(200, exit=True)
solver, threads = sys.argv[1], int(sys.argv[2])


def plan(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, rules=0)
    tier = random_tier(random, problem)
    settings = SelectionSettings(solver=solver, formulation="paper" if seed % 2 else "levels")
    best = worth(problem, tier, "dars").max()
    assert best == -np.inf or np.isclose(solve(problem, tier, "dars", settings).objective, best)
    # By now there are models for the collector to free, and a type that is new to cffi is parsed under its lock.
    sys.modules["mip." + solver].ffi.new(f"char[{7001 + seed}]")


gc.disable()
gc.freeze()
parse = cffi.cparser.Parser.parse_type
cffi.cparser.Parser.parse_type = lambda *args: (gc.collect(), parse(*args))[1]
with ThreadPoolExecutor(threads) as pool:
    print(len(list(pool.map(plan, range(8)))))
"""


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_models_may_be_collected_while_cffi_holds_its_lock(solver, threads):
    command = [COLD_PYTHON, "-c", SCRIPT, solver, str(threads)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2], check=False)
    assert (done.returncode, done.stdout) == (0, "8\n"), done.stderr
