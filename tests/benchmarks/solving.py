"""Selection, against the paper's model and against CP-SAT. Times include building the model."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pytest

from dars_tasks.analysis.simulation import Case, run_case
from dars_tasks.mining.pipeline import mine
from dars_tasks.selection.jobs import plan_jobs
from dars_tasks.selection.planner import solve
from dars_tasks.selection.tiers import resolve_tiers, sweep_tiers
from dars_tasks.settings.selection import SelectionSettings, SweepSettings, TierSettings

from .correlated import correlated_problem
from .measuring import alone, faster, peak_gigabytes, read_project, row, timed

CAP = 120
CP_SAT_CAP = 60
FAST = SelectionSettings(methods=("dars",), time_limit=CAP)
PAPER = FAST.model_copy(update={"formulation": "paper"})


def real_plans(data):
    for name in ("retail", "msweb"):
        problem, ratios = mined(data / name), []
        for percent in (25, 50, 75):
            work, tier = f"`{name}`, {percent}% price", priced(problem, percent)
            ours, plan = timed(solve, problem, tier, "dars", FAST)
            assert plan.status == "optimal"

            seconds, paper = timed(solve, problem, tier, "dars", PAPER)
            ratios.append(min(seconds, CAP) / ours)
            note = agreement(plan.objective, paper.objective or 0, paper.status == "optimal")
            yield faster(work, "The paper's model", min(seconds, CAP), ours, note)

            rival = run_script("cpsat.py", problem, tier, CP_SAT_CAP)
            note = agreement(plan.objective, rival["value"], rival["proven"])
            yield faster(work, "CP-SAT", min(rival["seconds"], CP_SAT_CAP), ours, note)
        mean = f"{geometric_mean(ratios):,.0f} times faster"
        yield row(f"`{name}`, geometric mean", "The paper's model", None, None, mean)


def sweep(data):
    problem = mined(data / "jupyter")
    steps = sweep_tiers(problem.catalog, SweepSettings())
    ours, plans = timed(lambda: [plan for job in plan_jobs(problem, (), steps, FAST) for plan in job.run()])
    baseline, separate = timed(lambda: [solve(problem, step, "dars", PAPER) for step in steps])
    assert {plan.status for plan in plans + separate} == {"optimal"}
    assert [plan.objective for plan in plans] == pytest.approx([plan.objective for plan in separate], rel=2e-6)
    yield faster("`jupyter`, 100-step sweep on one core", "100 solves of the paper's model", baseline, ours)


def large(data):
    for work, *task in (
        ("3,000 requirements, as in the paper's first experiment", _simulated, False),
        ("The same with acyclic rules", _simulated, True),
        *((f"1,000 requirements from correlated sales, {part}% price", _correlated, part) for part in (25, 50, 75)),
    ):
        seconds, status, gap, selected, peak = alone(*task)
        yield row(work, "", None, seconds, f"{status}, gap {gap:.2%}, {selected:,} selected, {peak:.1f} GB")


def mined(folder):
    settings, inputs = read_project(folder)
    return mine(inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies).problem()


def priced(problem, percent):
    return resolve_tiers(problem.catalog, [TierSettings(name="tier", price_percent=percent)])[0]


def agreement(ours, theirs, proven):
    assert theirs == pytest.approx(ours, rel=1e-5) if proven else theirs <= ours * (1 + 1e-5)
    return "" if proven else ", or more: the baseline proved nothing"


def run_script(name, problem, tier, seconds):
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "problem.npz")
        arrays = {"value": problem.catalog.value, "expected": problem.expected_value, "influence": problem.influence}
        np.savez(file, price=tier.price, **arrays)
        command = [sys.executable, "-I", Path(__file__).with_name(name), file, str(seconds)]
        return json.loads(subprocess.check_output(command))


def _simulated(acyclic):
    seconds, trial = timed(run_case, Case(size=3000, acyclic=acyclic), FAST)
    return seconds, trial.status, trial.gap, trial.selected, peak_gigabytes()


def _correlated(percent):
    mining, problem = timed(correlated_problem)
    plan = solve(problem, priced(problem, percent), "dars", FAST)
    return mining + plan.seconds, plan.status, plan.gap, int(plan.score.selected.sum()), peak_gigabytes()
