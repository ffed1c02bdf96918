"""The stages of mining, in order."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..domain.runner import SERIAL, Runner
from ..settings.mining import DemandSettings, DependencySettings, ResamplingSettings
from .counts import count_pairs
from .dated_findings import dated_findings, track_record_warnings
from .dated_sales import Comparison, DatedSales
from .dependencies import find_dependencies
from .influence import Influence, chained_influence, direct_influence
from .lost_buyers import count_switchers, lost_buyers
from .model import Model, chainable_dependencies, pair_matrix
from .model_warnings import model_findings
from .off_sale import off_sale_rows
from .packaging import credible_pairs, credible_to_both
from .placebo import check_placebo
from .resampling import resample
from .track_record import track_record

_ALL_SALES_ALIKE = DemandSettings()


def mine(
    catalog: Catalog,
    purchases: Purchases,
    resampling: ResamplingSettings,
    settings: DependencySettings,
    runner: Runner = SERIAL,
    demand: DemandSettings = _ALL_SALES_ALIKE,
) -> Model:
    """Mine the dependencies from the purchases, join them with the stated ones, and return the model."""
    counts = runner.stage("count pairs", count_pairs)(purchases)
    dated = None
    if purchases.orders is not None and (demand.counts_on_sale or settings.track_record or settings.within == "orders"):
        dated = runner.stage("count by day", DatedSales.of)(catalog, purchases)
    comparison = Comparison.of(purchases, dated, settings, demand)
    row_counts = counts
    if comparison.within == "orders":
        row_counts = count_pairs(comparison.rows)

    lost_shares = None
    drawn = None
    resampled_counts = None
    if settings.measure == "lost_buyers":  # a resample has no strata, so it has nothing to offer this measure
        lost_shares = runner.stage("compare like customers", lost_buyers)(comparison.rows, row_counts, settings)
    elif purchases.accounts is None:  # nor has it tiers
        drawn = runner.stage("resample", resample)(counts, resampling, runner.progress)
        if drawn is not None:
            resampled_counts = drawn.counts
    credible = credible_to_both(credible_pairs(purchases, counts, settings, lost_shares), comparison.beyond_timing)
    dependencies = runner.stage("find dependencies", find_dependencies)(
        catalog, counts, resampled_counts, settings, lost_shares, credible
    )
    influence = runner.stage("close influences", find_influence)(dependencies, len(catalog), settings)

    placebo = None
    if settings.placebo and row_counts.varying.any():
        placebo = runner.stage("placebo check", check_placebo)(
            catalog, comparison.rows, dependencies, settings, resampling.seed
        )
    no_switchers = np.zeros(len(catalog))
    model = Model(
        catalog,
        counts,
        drawn,
        dependencies,
        influence,
        no_switchers,
        settings.measure,
        placebo,
        within=comparison.within,
    )
    if dated is not None:
        model = replace(model, buyers_on_sale=dated.buyers(demand), off_sale=off_sale_rows(dated.off_sale))
    if dated is not None and settings.track_record:
        model = replace(
            model, track_record=runner.stage("track record", track_record)(catalog, dated, settings, demand)
        )
    if settings.switching:
        model = replace(model, switchers=count_switchers(catalog, counts, dependencies, model.demand))

    findings = (
        *track_record_warnings(model.track_record.summary),
        *model_findings(model, purchases, resampling, settings),
        *dated_findings(catalog, purchases, dated, settings, demand),
    )
    return replace(model, mining_findings=findings)


def find_influence(dependencies: pl.DataFrame, size: int, settings: DependencySettings) -> Influence:
    """Return the influences among `size` requirements: of each sign, the explicit dependency or a stronger chain."""
    explicit = direct_influence(pair_matrix(dependencies, "strength", size))
    if not settings.chains:
        return explicit
    chained = chained_influence(pair_matrix(chainable_dependencies(dependencies, settings.measure), "strength", size))
    return Influence(np.maximum(explicit.positive, chained.positive), np.maximum(explicit.negative, chained.negative))
