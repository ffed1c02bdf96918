"""Customers made from the cells of a table."""

import numpy as np
from scipy.sparse import csr_array

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.purchases import Purchases
from dars_tasks.mining.pipeline import mine
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings


def two_by_two(both, first_only, second_only, neither):
    return np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [both, first_only, second_only, neither], axis=0)


def purchases(rows, segment=None, together=()):
    segments = () if segment is None else tuple(f"s{number}" for number in range(max(segment) + 1))
    return Purchases(csr_array(np.asarray(rows, dtype=bool)), segment, segments, together)


def mined(rows, mode="never", stated=(), probability=None, rules=(), resampling=None, **settings):
    bought = rows if isinstance(rows, Purchases) else purchases(rows)
    size = bought.matrix.shape[1]
    ids = tuple(f"r{number}" for number in range(size))
    probability = np.full(size, np.nan) if probability is None else np.array(probability)
    catalog = Catalog(ids, ids, np.ones(size), np.ones(size), probability, tuple(rules), (), tuple(stated))
    return mine(catalog, bought, ResamplingSettings(mode=mode, **resampling or {}), DependencySettings(**settings))


def strengths(model):
    return {
        (row[0], row[1]): row[2] for row in model.dependencies.select("requirement", "depends_on", "strength").rows()
    }


def shoppers(customers=4000, size=16, appetite=1):
    """Of differing appetites, and with no link between any two requirements."""
    random = np.random.default_rng(0)
    return random.logistic(size=(customers, size)) < random.normal(0, appetite, (customers, 1)) + np.linspace(
        0.5, -1, size
    )


def needing(rows, requirement, needed, strength=0.85):
    """Who lacks the needed one gives up the requirement, with this chance."""
    minds = np.random.default_rng([requirement, needed]).random(len(rows)) < strength
    rows = rows.copy()
    rows[minds & ~rows[:, needed], requirement] = False
    return rows


def checks(model):
    return {finding.check_name: finding for finding in model.findings()}
