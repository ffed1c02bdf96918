"""Small tables of purchases for the tests, and short ways to mine them."""

import numpy as np
from scipy.sparse import csr_array

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.purchases import Purchases
from dars_tasks.mining.pipeline import mine
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings


def two_by_two(both, first_only, second_only, neither):
    """Return a row per customer for two requirements, given the cells of their 2x2 table."""
    return np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [both, first_only, second_only, neither], axis=0)


def purchases(rows, segment=None, together=()):
    """Turn a row of zeros and ones per customer into `Purchases`."""
    segments = ()
    if segment is not None:
        segments = tuple(f"s{number}" for number in range(max(segment) + 1))
    return Purchases(csr_array(np.asarray(rows, dtype=bool)), segment, segments, together)


def mined(rows, mode="never", stated=(), probability=None, rules=(), resampling=None, **settings):
    """Mine rows or `Purchases` for a catalog of r0, r1 and so on. Further keywords are `DependencySettings`."""
    bought = rows
    if not isinstance(bought, Purchases):
        bought = purchases(rows)
    size = bought.matrix.shape[1]
    ids = tuple(f"r{number}" for number in range(size))
    if probability is None:
        probability = np.full(size, np.nan)
    catalog = Catalog(ids, ids, np.ones(size), np.ones(size), np.array(probability), tuple(rules), (), tuple(stated))
    return mine(catalog, bought, ResamplingSettings(mode=mode, **resampling or {}), DependencySettings(**settings))


def strengths(model):
    """Return the strength of each of a model's dependencies by its pair of positions."""
    rows = model.dependencies.select("requirement", "depends_on", "strength").rows()
    return {(requirement, depends_on): strength for requirement, depends_on, strength in rows}


def shoppers(customers=4000, size=16, appetite=1):
    """Return the rows of customers of differing appetites, with no dependency between any two requirements."""
    random = np.random.default_rng(0)
    noise = random.logistic(size=(customers, size))
    log_odds = random.normal(0, appetite, (customers, 1)) + np.linspace(0.5, -1, size)
    return noise < log_odds


def needing(rows, requirement, needed, strength=0.85):
    """Plant a dependency: a customer who lacks the needed requirement gives up the other, with this chance."""
    insists = np.random.default_rng([requirement, needed]).random(len(rows)) < strength
    rows = rows.copy()
    rows[insists & ~rows[:, needed], requirement] = False
    return rows


def findings_by_check(model):
    """Return a model's findings by their checks' names."""
    return {finding.check_name: finding for finding in model.findings()}
