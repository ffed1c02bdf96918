"""The paper's scalability experiments, on synthetic requirements."""

from dataclasses import dataclass, replace
from math import fsum
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..domain.catalog import Catalog, Floats, Ints, Rule, RuleKind
from ..domain.plan import Problem, Status, Tier
from ..mining.influence import chained_influence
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
    """How long one case took to solve, and what came of it."""

    case: Case
    closure_seconds: float
    solve_seconds: float
    status: Status
    gap: float | None
    selected: int | None  # how many requirements the plan holds
    overall_value: float | None


class Instance(NamedTuple):
    """The requirements, dependencies and tier that are generated for a case."""

    catalog: Catalog
    probability: Floats
    strength: Floats  # of the dependencies, before chains are followed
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
_LARGEST_AMOUNT = 20  # of a value or a cost
_LARGEST_ACYCLIC_PDL = 0.5  # rules that point one way can join only half of the ordered pairs


def experiments(quick: bool = False, seed: int = 0) -> list[Case]:
    """List the cases of the six experiments, each as the paper states it and again with acyclic rules.

    `quick` takes every second point, and small sizes.
    """
    base = Case(seed=seed)
    points = _POINTS
    if quick:
        base = replace(base, size=_QUICK_SIZE)
        points = {field: values[::2] for field, values in _POINTS.items()} | {"size": _QUICK_SIZES}
    cases = []
    for experiment, field in VARIED.items():
        for acyclic in (False, True):
            for point in points[field]:
                cases.append(replace(base, experiment=experiment, acyclic=acyclic, **{field: point}))
    return [case for case in cases if not (case.acyclic and case.pdl > _LARGEST_ACYCLIC_PDL)]


def generate(case: Case) -> Instance:
    """Draw the problem of a case at random.

    Values and costs are whole numbers from 1 to 20. Probabilities and strengths are uniform.
    """
    size = case.size
    # A stream each, so that varying one level leaves the rest of the problem as it was.
    for_requirements, for_dependencies, for_rules = np.random.default_rng(case.seed).spawn(3)
    value, cost = for_requirements.integers(1, _LARGEST_AMOUNT + 1, (2, size)).astype(float)
    probability = for_requirements.random(size)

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
    """Generate a case's problem, and time the transitive closure of its dependencies and the solve by `dars`."""
    catalog, probability, strength, tier = generate(case)
    started = perf_counter()
    influence = chained_influence(strength).net
    closure_seconds = perf_counter() - started
    plan = solve(Problem(catalog, probability, influence), tier, "dars", settings)
    selected = None
    if plan.score is not None:
        selected = int(plan.score.selected.sum())
    return Trial(case, closure_seconds, plan.seconds, plan.status, plan.gap, selected, plan.objective)


def _pairs(random: np.random.Generator, size: int, level: float, *, acyclic: bool) -> Ints:
    """Draw the share `level` of the ordered pairs, in random order, as flat positions in a square matrix."""
    if acyclic:
        candidates = np.flatnonzero(np.tri(size, k=-1, dtype=bool))
    else:
        candidates = np.flatnonzero(~np.eye(size, dtype=bool))
    return random.choice(candidates, min(round(level * size * (size - 1)), len(candidates)), replace=False)


def _rules(kind: RuleKind, pairs: Ints, size: int) -> list[Rule]:
    """Make rules of one kind from flat pairs: one rule for each requirement that is the first of any pair."""
    related = np.zeros((size, size), dtype=bool)
    related.flat[pairs] = True
    return [Rule(kind, first, tuple(np.flatnonzero(row).tolist())) for first, row in enumerate(related) if row.any()]
