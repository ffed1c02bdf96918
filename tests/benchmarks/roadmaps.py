"""Roadmaps, against CP-SAT on two cores. Times include building the model, and not the search for the bottleneck."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from dars_tasks.domain.plan import Problem, demand
from dars_tasks.selection.planner import solve_roadmap
from dars_tasks.selection.roadmap.releases import resolve_releases
from dars_tasks.selection.rules import rule_rows
from dars_tasks.settings.selection import SelectionSettings
from tests.roadmap.synthetic import synthetic_roadmap

from .measuring import read_project, row, timed

CP_SAT_CAP = 60
REPEATS = 5


def against_cp_sat(data):
    for name in ("telecom", "baan", "word"):
        settings, inputs = read_project(folder := data / "releases" / name)
        catalog = inputs.catalog
        problem = Problem(catalog, catalog.stated_probability, np.zeros((len(catalog),) * 2))
        optimum = json.loads((folder / "expected.json").read_text())["weighted_overall_value"]
        yield compared(f"Roadmap `{name}`", problem, resolve_releases(catalog, settings.releases), REPEATS, optimum)
    for seed in (1, 2):
        yield compared(f"Synthetic roadmap {seed}: 200 requirements, 3 releases, 3 teams", *synthetic_roadmap(seed), 1)


def compared(work, problem, releases, repeats, optimum=None):
    ours, plans = timed(solve_roadmap, problem, releases, "dars", SelectionSettings(), repeats=repeats)
    value = sum(plan.tier.weight * plan.score.overall_value for plan in plans)
    assert plans[0].status == "optimal"
    assert optimum is None or value == pytest.approx(optimum)
    rival = sorted((_cp_sat(problem, releases) for _ in range(repeats)), key=lambda run: run["seconds"])[repeats // 2]
    assert rival["value"] <= value * (1 + 1e-5)
    assert rival["bound"] >= value * (1 - 1e-5)
    ratio = rival["seconds"] / ours
    result = f"{ratio:,.1f} times faster" if ratio >= 1 else f"{1 / ratio:,.1f} times slower"
    if not rival["proven"]:
        result += f", or more: the baseline proved nothing, and was {1 - rival['value'] / value:.2%} short"
    return row(work, "CP-SAT", rival["seconds"], ours, result)


def _cp_sat(problem, releases):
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
        np.savez(file := Path(scratch, "problem.npz"), **arrays)
        script = Path(__file__).with_name("cpsat_roadmap.py")
        return json.loads(subprocess.check_output([sys.executable, script, file, str(CP_SAT_CAP)]))
