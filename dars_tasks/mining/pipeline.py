"""The mining stages in order."""

import polars as pl

from ..catalog import Catalog
from ..purchases import Purchases
from ..settings.mining import DependencySettings, ResamplingSettings
from .counts import count_pairs
from .dependencies import find_dependencies
from .influence import Influence, close, direct
from .model import Model, pair_matrix
from .resampling import resample


def mine(catalog: Catalog, purchases: Purchases, resampling: ResamplingSettings, settings: DependencySettings) -> Model:
    counts = count_pairs(purchases)
    drawn = resample(counts, resampling)
    dependencies = find_dependencies(catalog, counts, drawn.counts if drawn else None, settings)
    return Model(catalog, counts, drawn, dependencies, find_influence(dependencies, len(catalog), settings))


def find_influence(dependencies: pl.DataFrame, size: int, settings: DependencySettings) -> Influence:
    strength = pair_matrix(dependencies, "strength", size)
    return close(strength) if settings.chains else direct(strength)
