"""The mining stages in order."""

import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..domain.runner import IN_TURN, Runner
from ..settings.mining import DependencySettings, ResamplingSettings
from .counts import count_pairs
from .dependencies import find_dependencies
from .influence import Influence, close, direct
from .model import Model, pair_matrix
from .resampling import resample


def mine(
    catalog: Catalog,
    purchases: Purchases,
    resampling: ResamplingSettings,
    settings: DependencySettings,
    runner: Runner = IN_TURN,
) -> Model:
    counts = runner.stage("count pairs", count_pairs)(purchases)
    drawn = runner.stage("resample", resample)(counts, resampling, runner.say)
    dependencies = runner.stage("find dependencies", find_dependencies)(
        catalog, counts, drawn.counts if drawn else None, settings
    )
    influence = runner.stage("close influences", find_influence)(dependencies, len(catalog), settings)
    return Model(catalog, counts, drawn, dependencies, influence)


def find_influence(dependencies: pl.DataFrame, size: int, settings: DependencySettings) -> Influence:
    strength = pair_matrix(dependencies, "strength", size)
    return close(strength) if settings.chains else direct(strength)
