"""The stages of mining, in order."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..domain.runner import SERIAL, Runner
from ..settings.mining import DependencySettings, ResamplingSettings
from .counts import count_pairs
from .dependencies import find_dependencies
from .influence import Influence, chained_influence, direct_influence
from .lost_buyers import count_switchers, lost_buyers
from .model import Model, chainable_dependencies, pair_matrix
from .model_warnings import model_findings
from .packaging import credible_pairs
from .placebo import check_placebo
from .resampling import resample


def mine(
    catalog: Catalog,
    purchases: Purchases,
    resampling: ResamplingSettings,
    settings: DependencySettings,
    runner: Runner = SERIAL,
) -> Model:
    """Mine the dependencies from the purchases, join them with the stated ones, and return the model."""
    counts = runner.stage("count pairs", count_pairs)(purchases)

    lost_shares = None
    drawn = None
    resampled_counts = None
    if settings.measure == "lost_buyers":  # a resample has no strata, so it has nothing to offer this measure
        lost_shares = runner.stage("compare like customers", lost_buyers)(purchases, counts, settings)
    elif purchases.accounts is None:  # nor has it tiers
        drawn = runner.stage("resample", resample)(counts, resampling, runner.progress)
        if drawn is not None:
            resampled_counts = drawn.counts
    credible = credible_pairs(purchases, counts, settings, lost_shares)
    dependencies = runner.stage("find dependencies", find_dependencies)(
        catalog, counts, resampled_counts, settings, lost_shares, credible
    )
    influence = runner.stage("close influences", find_influence)(dependencies, len(catalog), settings)

    placebo = None
    if settings.placebo and counts.varying.any():
        placebo = runner.stage("placebo check", check_placebo)(
            catalog, purchases, dependencies, settings, resampling.seed
        )
    switchers = np.zeros(len(catalog))
    if settings.switching:
        switchers = count_switchers(catalog, counts, dependencies)

    model = Model(catalog, counts, drawn, dependencies, influence, switchers, settings.measure, placebo)
    return replace(model, mining_findings=tuple(model_findings(model, purchases, resampling, settings)))


def find_influence(dependencies: pl.DataFrame, size: int, settings: DependencySettings) -> Influence:
    """Return the influences among `size` requirements: of each sign, the explicit dependency or a stronger chain."""
    explicit = direct_influence(pair_matrix(dependencies, "strength", size))
    if not settings.chains:
        return explicit
    chained = chained_influence(pair_matrix(chainable_dependencies(dependencies, settings.measure), "strength", size))
    return Influence(np.maximum(explicit.positive, chained.positive), np.maximum(explicit.negative, chained.negative))
