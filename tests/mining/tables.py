"""Customers made from the cells of a table."""

import numpy as np
from scipy.sparse import csr_array

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.purchases import Purchases
from dars_tasks.mining.pipeline import mine
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings


def two_by_two(both, first_only, second_only, neither):
    return np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [both, first_only, second_only, neither], axis=0)


def purchases(rows):
    return Purchases(csr_array(np.asarray(rows, dtype=bool)))


def mined(rows, mode="never", stated=(), probability=None, rules=(), resampling=None, **settings):
    size = np.shape(rows)[1]
    ids = tuple(f"r{number}" for number in range(size))
    probability = np.full(size, np.nan) if probability is None else np.array(probability)
    catalog = Catalog(ids, ids, np.ones(size), np.ones(size), probability, tuple(rules), (), tuple(stated))
    return mine(
        catalog, purchases(rows), ResamplingSettings(mode=mode, **resampling or {}), DependencySettings(**settings)
    )


def strengths(model):
    return {
        (row[0], row[1]): row[2] for row in model.dependencies.select("requirement", "depends_on", "strength").rows()
    }
