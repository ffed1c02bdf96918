"""The mining stages in order."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..domain.runner import SERIAL, Runner
from ..settings.mining import DependencySettings, ResamplingSettings
from .counts import count_pairs
from .dependencies import find_dependencies
from .influence import Influence, close, direct
from .lost_buyers import count_switchers, lost_buyers
from .model import Model, chaining, pair_matrix
from .model_warnings import doubts
from .placebo import check_placebo
from .resampling import resample


def mine(
    catalog: Catalog,
    purchases: Purchases,
    resampling: ResamplingSettings,
    settings: DependencySettings,
    runner: Runner = SERIAL,
) -> Model:
    counts = runner.stage("count pairs", count_pairs)(purchases)
    drawn = losses = placebo = None
    if settings.measure == "lost_buyers":  # a resample has no strata, so it has nothing to offer this measure
        losses = runner.stage("compare like customers", lost_buyers)(purchases, counts, settings)
    else:
        drawn = runner.stage("resample", resample)(counts, resampling, runner.say)
    dependencies = runner.stage("find dependencies", find_dependencies)(
        catalog, counts, drawn.counts if drawn else None, settings, losses, purchases.together
    )
    influence = runner.stage("close influences", find_influence)(dependencies, len(catalog), settings)
    if settings.placebo and counts.varying.any():
        placebo = runner.stage("placebo check", check_placebo)(
            catalog, purchases, dependencies, settings, resampling.seed
        )
    switchers = count_switchers(catalog, counts, dependencies) if settings.switching else np.zeros(len(catalog))
    model = Model(catalog, counts, drawn, dependencies, influence, switchers, settings.measure, placebo)
    return replace(model, doubts=tuple(doubts(model, purchases, resampling, settings)))


def find_influence(dependencies: pl.DataFrame, size: int, settings: DependencySettings) -> Influence:
    strength = pair_matrix(dependencies, "strength", size)
    if not settings.chains:
        return direct(strength)
    explicit, chained = direct(strength), close(pair_matrix(chaining(dependencies, settings.measure), "strength", size))
    return Influence(np.maximum(explicit.positive, chained.positive), np.maximum(explicit.negative, chained.negative))
