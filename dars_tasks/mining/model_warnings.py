"""Warnings that what was mined may not be what the sales say."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ..domain.findings import Finding
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings, ResamplingSettings
from .dependencies import find_dependencies, with_resampled
from .model import Model, Placebo
from .resampling import Resample
from .strata import SMALLEST_SEGMENT, pooled_segments, representatives

_CHANGED = 0.05  # of strength: less is well within the error of a measure on a few hundred customers
_NO_REPAIR = 1e-6
_NEVER = 'set mode = "never" in [resampling] to use the observed strengths'
_FEWEST_CHOICES = 6  # with four, a link between two looks the same as one between the other two


def doubts(
    model: Model, purchases: Purchases, resampling: ResamplingSettings, settings: DependencySettings
) -> Iterator[Finding]:
    if model.placebo and model.placebo.failed:
        yield _placebo_failed(model.placebo, settings)
    if drawn := model.resample:
        # Mined again without the resample, so that those which it removed are seen too.
        plain = find_dependencies(model.catalog, model.counts, None, settings, together=purchases.together)
        shift = (pl.col("eells") - pl.col("observed_eells")).abs()
        mined = pl.concat([with_resampled(plain, drawn.counts), model.dependencies]).filter(source="mined")
        mined = mined.unique(["requirement", "depends_on"], maintain_order=True).with_columns(shift=shift)
        yield from _stopped_short(drawn, mined)
        yield from _repaired(drawn, mined, model.catalog.ids)
    if model.measure == "lost_buyers":
        yield from _few_choices(model, purchases)
        yield from _tiny_segments(purchases)
        if resampling.mode == "always":
            message = 'resampling.mode = "always" has no effect, since the measure "lost_buyers" uses no resample.'
            yield Finding("warning", "resampling_unused", f"{message} Remove the setting.")
    elif purchases.segments:
        message = 'The measure "eells" ignores segments. To use them, set measure = "lost_buyers" in [dependencies].'
        yield Finding("warning", "segments_unused", message)
    yield from _cancelled(model)


def _placebo_failed(placebo: Placebo, settings: DependencySettings) -> Finding:
    if settings.measure == "eells":
        cause = "They mostly show that big customers buy everything"
        remedy = 'Set measure = "lost_buyers" in [dependencies], which compares customers of the same size.'
    else:
        cause = "They are mostly chance"
        remedy = "Raise confidence in [dependencies], or take the sbk plan, which ignores them."
    if settings.correction == "none":
        remedy += ' Setting correction = "fdr" there keeps out those that are only chance.'
    message = (
        f"Most of the mined dependencies may not be real. A placebo check found {placebo.found:,} in the sales, and "
        f"{placebo.shuffled:,} after a shuffle that destroys every true one. {cause}, so the plans may give up value "
        f"for nothing. {remedy}"
    )
    return Finding("warning", "placebo", message, count=placebo.shuffled)


def _few_choices(model: Model, purchases: Purchases) -> Iterator[Finding]:
    choices = len(np.unique(representatives(purchases)[model.counts.varying]))
    if 1 < choices < _FEWEST_CHOICES:
        message = (
            f"Customers differ in only {choices} requirements or bundles of them, too few for the measure "
            '"lost_buyers" to tell a dependency from a big customer. It may miss links or misplace them. List more of '
            "what is sold, or state the dependencies in a table, as [dependencies] path."
        )
        yield Finding("warning", "few_requirements", message, count=choices)


def _tiny_segments(purchases: Purchases) -> Iterator[Finding]:
    """Names none, since a column that was mapped by mistake may hold customers' ids."""
    if purchases.segment is None:
        return
    pooled = purchases.segment[(purchases.segment >= 0) & (pooled_segments(purchases) == 0)]
    if len(pooled):
        message = (
            f"Segments with fewer than {SMALLEST_SEGMENT} customers: {len(np.unique(pooled)):,}, with {len(pooled):,} "
            "customers in all. They count as one segment, with the customers who have none."
        )
        if len(pooled) > purchases.customers / 2:
            yield Finding(
                "warning", "tiny_segments", f"{message} Use a coarser column as the segment.", count=len(pooled)
            )
        else:
            yield Finding("info", "tiny_segments", message, count=len(pooled))


def _cancelled(model: Model) -> Iterator[Finding]:
    """Stated dependencies that chains of the opposite sign cancel or reverse."""
    net, ids = model.influence.net, model.catalog.ids
    for stated in model.catalog.stated_dependencies:
        if stated.strength != 0 and (left := net[stated.requirement, stated.depends_on]) * stated.strength <= 0:
            message = (
                f"{ids[stated.requirement]} is stated to depend on {ids[stated.depends_on]} with strength "
                f"{stated.strength:g}, but a chain of the opposite sign leaves an influence of {left:.2g}. "
                "Set dependencies.chains = false to use explicit dependencies alone."
            )
            yield Finding("warning", "stated_dependency_cancelled", message)


def _stopped_short(drawn: Resample, mined: pl.DataFrame) -> list[Finding]:
    if drawn.stop == "tolerance":
        return []
    if drawn.stop == "max_samples":
        cause, remedy = "max_samples allows no more", "Raise resampling.max_samples"
    else:
        cause = "the last doubling did not help"
        remedy = f"Accept that with resampling.tolerance = {math.ceil(drawn.error * 1000) / 1000:g}"
    effect = "No dependency rests on it."
    if len(mined):
        effect = f"Its strengths differ from the observed ones by up to {mined['shift'].to_numpy().max():.2g}."
    message = (
        f"Resampling stopped short of its tolerance, with an error of {drawn.error:.2g} after "
        f"{drawn.counts.customers:,} synthetic customers: {cause}. {effect} {remedy}, or {_NEVER}."
    )
    return [Finding("warning", "resampling_tolerance", message)]


def _repaired(drawn: Resample, mined: pl.DataFrame, ids: Sequence[str]) -> list[Finding]:
    if drawn.repair < _NO_REPAIR:
        return []
    # The draw moves a strength too. Only what lies beyond three of its standard errors is laid to the repair.
    buyers = drawn.counts.buyers[mined["depends_on"].to_numpy()]
    noise = 0.5 * np.sqrt(1 / np.maximum(buyers, 1) + 1 / np.maximum(drawn.counts.customers - buyers, 1))
    changed = mined.filter(mined["shift"].to_numpy() > np.maximum(_CHANGED, 3 * noise))
    if changed.is_empty():
        return []
    most = changed.sort("shift", descending=True, maintain_order=True).row(0, named=True)
    message = (
        f"Resampling had to repair its matrix of correlations, which changed {len(changed):,} of the dependencies by "
        f"more than {_CHANGED:g}. That of {ids[most['requirement']]} on {ids[most['depends_on']]} went furthest, from "
        f"{most['observed_eells']:.2f} to {most['eells']:.2f}. If the sales are to be taken as they are, {_NEVER}."
    )
    return [Finding("warning", "resampling_repair", message, count=len(changed))]
