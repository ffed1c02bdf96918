"""The paper's scalability experiments, on synthetic requirements."""

from dataclasses import dataclass, replace
from math import fsum
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..domain.catalog import Catalog, Floats, Ints, Rule, RuleKind
from ..domain.plan import Problem, Status, Tier
from ..mining.influence import close
from ..selection.planner import solve
from ..settings.selection import SelectionSettings


@dataclass(frozen=True)
class Case:
    """One synthetic problem. The defaults are what the paper holds fixed while it varies one of them."""

    experiment: int = 0
    size: int = 200
    budget_percent: float = 50.0
    vdl: float = 0.15  # the share of ordered pairs with a value dependency
    nvdl: float = 0.0  # the share of those that are negative
    pdl: float = 0.02  # the share of ordered pairs with a rule
    npdl: float = 0.0  # the share of those that are conflicts
    acyclic: bool = False  # rules point only at earlier requirements, which caps the PDL at 0.5
    seed: int = 0


@dataclass(frozen=True)
class Trial:
    case: Case
    closure_seconds: float
    solve_seconds: float
    status: Status
    gap: float | None
    selected: int | None  # how many requirements the plan holds
    overall_value: float | None


class Instance(NamedTuple):
    catalog: Catalog
    probability: Floats
    strength: Floats  # the explicit dependencies
    tier: Tier


# The field of a case that each experiment varies.
VARIED = {1: "size", 2: "budget_percent", 3: "pdl", 4: "npdl", 5: "vdl", 6: "nvdl"}
_POINTS: dict[str, tuple[Any, ...]] = {
    "size": (100, 200, 500, 1000, 2000, 3000),
    "budget_percent": (10.0, 30.0, 50.0, 70.0, 90.0, 100.0),
    "pdl": (0.0, 0.005, 0.02, 0.1, 0.5, 1.0),
    "npdl": (0.0, 0.25, 0.5, 0.75, 1.0),
    "vdl": (0.0, 0.05, 0.15, 0.5, 1.0),
    "nvdl": (0.0, 0.25, 0.5, 0.75, 1.0),
}
_QUICK_SIZE = 40
_QUICK_SIZES = (25, 50, 100)


def experiments(quick: bool = False, seed: int = 0) -> list[Case]:
    """The six experiments, each as stated and with acyclic rules. `quick` takes fewer points and small sizes."""
    base = Case(size=_QUICK_SIZE, seed=seed) if quick else Case(seed=seed)
    points = {field: values[::2] for field, values in _POINTS.items()} | {"size": _QUICK_SIZES} if quick else _POINTS
    cases = [
        replace(base, experiment=experiment, acyclic=acyclic, **{field: point})
        for experiment, field in VARIED.items()
        for acyclic in (False, True)
        for point in points[field]
    ]
    return [case for case in cases if not (case.acyclic and case.pdl > 0.5)]


def generate(case: Case) -> Instance:
    """Values and costs are whole numbers from 1 to 20; probabilities and strengths are uniform."""
    size = case.size
    # A stream each, so that varying one level leaves the rest of the problem as it was.
    for_items, for_dependencies, for_rules = np.random.default_rng(case.seed).spawn(3)
    value, cost = for_items.integers(1, 21, (2, size)).astype(float)
    probability = for_items.random(size)

    strength = np.zeros((size, size))
    pairs = _pairs(for_dependencies, size, case.vdl, acyclic=False)
    signs = np.where(np.arange(len(pairs)) < round(case.nvdl * len(pairs)), -1, 1)
    strength.flat[pairs] = signs * (1 - for_dependencies.random(len(pairs)))

    pairs = _pairs(for_rules, size, case.pdl, acyclic=case.acyclic)
    conflicts = round(case.npdl * len(pairs))
    rules = _rules("requires", pairs[conflicts:], size) + _rules("conflicts", pairs[:conflicts], size)

    ids = tuple(f"r{number}" for number in range(1, size + 1))
    catalog = Catalog(ids, ids, value, cost, probability, tuple(rules))
    return Instance(catalog, probability, strength, Tier("simulated", budget=fsum(cost) * case.budget_percent / 100))


def run_case(case: Case, settings: SelectionSettings) -> Trial:
    catalog, probability, strength, tier = generate(case)
    started = perf_counter()
    influence = close(strength).net
    closure_seconds = perf_counter() - started
    plan = solve(Problem(catalog, probability, influence), tier, "dars", settings)
    selected = None if plan.score is None else int(plan.score.selected.sum())
    return Trial(case, closure_seconds, plan.seconds, plan.status, plan.gap, selected, plan.objective)


def _pairs(random: np.random.Generator, size: int, level: float, *, acyclic: bool) -> Ints:
    """That share of the ordered pairs, shuffled, as flat positions in a square matrix."""
    candidates = np.flatnonzero(np.tri(size, k=-1, dtype=bool) if acyclic else ~np.eye(size, dtype=bool))
    return random.choice(candidates, min(round(level * size * (size - 1)), len(candidates)), replace=False)


def _rules(kind: RuleKind, pairs: Ints, size: int) -> list[Rule]:
    related = np.zeros((size, size), dtype=bool)
    related.flat[pairs] = True
    return [Rule(kind, first, tuple(np.flatnonzero(row).tolist())) for first, row in enumerate(related) if row.any()]
