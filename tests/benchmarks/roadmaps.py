"""Roadmaps, against CP-SAT on two cores and against DARS's own joint model.

Times include building the model, and not the search for the bottleneck. The second comparison needs no public data:

python -m tests.benchmarks.roadmaps
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from dars_tasks import examples
from dars_tasks.domain.plan import Problem, demand
from dars_tasks.mining.pipeline import mine
from dars_tasks.selection.planner import solve_roadmap
from dars_tasks.selection.request import Request
from dars_tasks.selection.roadmap.releases import resolve_releases
from dars_tasks.selection.rules import rule_rows
from dars_tasks.selection.strategy import Searcher
from dars_tasks.settings.selection import SelectionSettings
from tests.roadmap.synthetic import synthetic_roadmap

from .measuring import read_project, row, timed

CP_SAT_CAP = 60  # seconds
REPEATS = 5
SYNTHETIC_SIZES = (25, 50, 100, 200)
SYNTHETIC_SEEDS = (9101, 9102, 9103)
SECONDS_PER_RELEASE = 15


def against_cp_sat(data):
    """Compare DARS with CP-SAT, on three public roadmaps and two synthetic ones."""
    for name in ("telecom", "baan", "word"):
        folder = data / "releases" / name
        settings, inputs = read_project(folder)
        catalog = inputs.catalog
        problem = Problem(catalog, catalog.stated_probability, np.zeros((len(catalog),) * 2))
        optimum = json.loads((folder / "expected.json").read_text())["weighted_overall_value"]
        yield _cp_sat_row(f"Roadmap `{name}`", problem, resolve_releases(catalog, settings.releases), REPEATS, optimum)
    for seed in (1, 2):
        yield _cp_sat_row(
            f"Synthetic roadmap {seed}: 200 requirements, 3 releases, 3 teams", *synthetic_roadmap(seed), 1
        )


def against_joint_model(data=None):
    """Compare the decomposition with the joint model, on the `roadmap` example and on synthetic roadmaps."""
    settings, inputs = read_project(Path(examples.__file__).with_name("roadmap"))
    problem = mine(inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies).problem()
    releases = resolve_releases(inputs.catalog, settings.releases)
    yield _joint_model_row("The `roadmap` example", problem, releases)
    for size in SYNTHETIC_SIZES:
        for seed in SYNTHETIC_SEEDS:
            yield _joint_model_row(f"Synthetic roadmap {seed}: {size} requirements", *synthetic_roadmap(seed, size))


def _joint_model_row(work, problem, releases):
    """Solve one roadmap both ways, and return a row with the processor time of each."""
    settings = SelectionSettings(time_limit=SECONDS_PER_RELEASE)

    def solved_by(search):
        request = Request(problem, tuple(releases), "dars", settings)
        start = time.process_time()
        outcome = search(request)
        return time.process_time() - start, request.value(outcome.selected), outcome

    seconds, value, outcome = solved_by(Searcher().best_roadmap)
    joint_seconds, joint_value, joint = solved_by(Searcher().joint)
    assert outcome.finished
    assert joint_value <= value * (1 + 1e-5)
    assert joint.bound >= value * (1 - 1e-5)
    result = _speed_ratio(joint_seconds / seconds)
    if not joint.finished:
        gap = 1 - joint_value / joint.bound
        result += f", or more: the baseline had a gap of {gap:.2%}, and was {1 - joint_value / value:.2%} short"
    return row(work, "The joint model", joint_seconds, seconds, result)


def _speed_ratio(ratio):
    """Word the baseline's seconds over ours."""
    if ratio >= 1:
        return f"{ratio:,.1f} times faster"
    return f"{1 / ratio:,.1f} times slower"


def _cp_sat_row(work, problem, releases, repeats, optimum=None):
    """Solve one roadmap with DARS and with CP-SAT, and return a row with the median seconds of each."""
    ours, plans = timed(solve_roadmap, problem, releases, "dars", SelectionSettings(), repeats=repeats)
    value = sum(plan.tier.weight * plan.score.overall_value for plan in plans)
    assert plans[0].status == "optimal"
    assert optimum is None or value == pytest.approx(optimum)
    runs = [_cp_sat(problem, releases) for _ in range(repeats)]
    baseline = sorted(runs, key=lambda run: run["seconds"])[repeats // 2]
    assert baseline["value"] <= value * (1 + 1e-5)
    assert baseline["bound"] >= value * (1 - 1e-5)
    result = _speed_ratio(baseline["seconds"] / ours)
    if not baseline["proven"]:
        result += f", or more: the baseline proved nothing, and was {1 - baseline['value'] / value:.2%} short"
    return row(work, "CP-SAT", baseline["seconds"], ours, result)


def _cp_sat(problem, releases):
    """Solve a roadmap with CP-SAT in a process of its own, and return what that prints."""
    rules, bounds = rule_rows(problem.catalog.rules, len(problem.catalog))
    arrays = {
        "expected": problem.expected_value,
        "influence": problem.influence,
        "rules": rules.toarray().astype(int),
        "bounds": bounds,
        "weights": [release.weight for release in releases],
        "demands": np.array([demand(problem.catalog, resource) for resource, _ in releases[0].capacity], dtype=int),
        "capacities": [[most for _, most in release.capacity] for release in releases],
    }
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "problem.npz")
        np.savez(file, **arrays)
        script = Path(__file__).with_name("cpsat_roadmap.py")
        return json.loads(subprocess.check_output([sys.executable, script, file, str(CP_SAT_CAP)]))


if __name__ == "__main__":
    for line in against_joint_model():
        print(line, flush=True)
