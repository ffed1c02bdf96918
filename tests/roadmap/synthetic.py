"""A synthetic backlog with three teams, too large for brute force."""

from dataclasses import replace

import numpy as np

from dars_tasks.domain.catalog import Rule
from dars_tasks.domain.plan import Tier
from dars_tasks.mining.influence import chained_influence
from tests.selection.brute_force import make_problem

TEAMS = ("backend", "frontend", "design")


def synthetic_roadmap(seed, size=200):
    """Return a random problem of so many requirements, and its three releases.

    There is a dependency for every second requirement, a fifth of them negative, and they chain. There is a rule for
    every seventh. Each release has 15% of the days that the whole backlog takes of each team.
    """
    random = np.random.default_rng(seed)
    days = random.integers(1, 21, (len(TEAMS), size)) * (random.random((len(TEAMS), size)) < 0.7)
    days[random.integers(len(TEAMS), size=size), np.arange(size)] = random.integers(1, 21, size)
    strengths = np.zeros((size, size))
    for _ in range(size // 2):
        pair = tuple(random.choice(size, 2, replace=False))
        strengths[pair] = round(random.uniform(0.1, 0.9), 2) * random.choice([1, -1], p=[0.8, 0.2])
    pairs = [sorted(random.choice(size, 2, replace=False).tolist()) for _ in range(size // 7)]
    problem = make_problem(
        random.integers(1, 21, size),
        probability=random.uniform(0.1, 1, size).round(2),
        influence=chained_influence(strengths).net,
        rules=[Rule("requires", later, (earlier,)) for earlier, later in pairs],
    )
    catalog = replace(problem.catalog, demands=dict(zip(TEAMS, days.astype(float), strict=True)), shipped=())
    capacity = tuple(zip(TEAMS, np.floor(0.15 * days.sum(axis=1)).tolist(), strict=True))
    releases = [
        Tier(f"r{number}", weight=4.0 - number, release_number=number, capacity=capacity) for number in (1, 2, 3)
    ]
    return replace(problem, catalog=catalog), releases
