"""The findings of mining, which say where the model may not be what the sales show."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ..domain.findings import Finding
from ..domain.phrases import counted
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings, ResamplingSettings
from .dependencies import find_dependencies, with_resampled_eells
from .model import Model, Placebo
from .packaging import credible_pairs
from .resampling import Resample
from .strata import POOLED_SEGMENT, SMALLEST_SEGMENT, pooled_segments, representatives
from .tier_bounds import bounded_sales_warnings

# A smaller shift of a strength is well within the error of a measure on a few hundred customers.
_NOTABLE_SHIFT = 0.05
# The random draw shifts a strength too. Only a shift beyond so many of its standard errors is laid to the repair.
_NOISE_DEVIATIONS = 3
# A correlation that moved less than this was not repaired, only rounded.
_SMALLEST_REPAIR = 1e-6
# The measure "lost_buyers" needs so many requirements that vary. With four, a dependency between two looks the same
# as one between the other two.
_FEWEST_CHOICES = 6
_TURN_RESAMPLING_OFF = 'set mode = "never" in [resampling] to use the observed strengths'


def model_findings(
    model: Model, purchases: Purchases, resampling: ResamplingSettings, settings: DependencySettings
) -> Iterator[Finding]:
    """Yield all the findings on a model that was just mined from these purchases with these settings."""
    yield from bounded_sales_warnings(model.catalog, purchases)
    if model.placebo and model.placebo.failed:
        yield _placebo_warning(model.placebo, settings)
    if model.resample is not None:
        shifts = _strength_shifts(model, model.resample, purchases, settings)
        yield from _warn_of_missed_tolerance(model.resample, shifts)
        yield from _warn_of_repair(model.resample, shifts, model.catalog.ids)
    if model.measure == "lost_buyers":
        yield from _warn_of_few_choices(model, purchases)
        yield from _report_tiny_segments(purchases)
        if resampling.mode == "always":
            message = (
                'resampling.mode = "always" has no effect, since the measure "lost_buyers" uses no resample. '
                "Remove the setting."
            )
            yield Finding("warning", "resampling_unused", message)
    elif purchases.accounts is not None:
        if resampling.mode == "always":
            message = 'resampling.mode = "always" has no effect, since a resample has no tiers. Remove the setting.'
            yield Finding("warning", "resampling_unused", message)
    elif purchases.segments:
        message = 'The measure "eells" ignores segments. To use them, set measure = "lost_buyers" in [dependencies].'
        yield Finding("warning", "segments_unused", message)
    yield from _warn_of_cancelled_dependencies(model)


def _placebo_warning(placebo: Placebo, settings: DependencySettings) -> Finding:
    """Word a failed placebo check, with its likely cause and the remedy under these settings."""
    if settings.measure == "eells":
        cause = "They mostly show that big customers buy everything"
        remedies = ['Set measure = "lost_buyers" in [dependencies], which compares customers of the same size.']
    else:
        cause = "They are mostly chance"
        remedies = ["Raise confidence in [dependencies], or take the sbk plan, which ignores them."]
    if settings.correction == "none":
        remedies.append('Setting correction = "fdr" there keeps out those that are only chance.')
    message = (
        f"Most of the mined dependencies may not be real. A placebo check found {placebo.found:,} in the sales, and "
        f"{placebo.shuffled:,} after a shuffle that destroys every true one. {cause}, so the plans may give up value "
        f"for nothing. {' '.join(remedies)}"
    )
    return Finding("warning", "placebo", message, count=placebo.shuffled)


def _warn_of_few_choices(model: Model, purchases: Purchases) -> Iterator[Finding]:
    """Warn if too few requirements vary for the strata to work. A group that is only sold together counts as one."""
    choices = len(np.unique(representatives(purchases)[model.counts.varying]))
    if 1 < choices < _FEWEST_CHOICES:
        message = (
            f"Customers differ in only {choices} requirements or groups of them, too few for the measure "
            '"lost_buyers" to tell a dependency from a big customer. It may miss dependencies or misplace them. '
            "List more of what is sold, or state the dependencies in a table, as [dependencies] path."
        )
        yield Finding("warning", "few_requirements", message, count=choices)


def _report_tiny_segments(purchases: Purchases) -> Iterator[Finding]:
    """Count the segments that were pooled for being too small, as a warning if they hold most of the customers.

    It names none, since a column that was mapped by mistake may hold customers' ids.
    """
    if purchases.segment is None:
        return
    pooled = purchases.segment[(purchases.segment >= 0) & (pooled_segments(purchases) == POOLED_SEGMENT)]
    if not len(pooled):
        return
    message = (
        f"Segments with fewer than {SMALLEST_SEGMENT} customers: {len(np.unique(pooled)):,}, with "
        f"{counted(len(pooled), 'customer')} in all. They count as one segment, with the customers who have none."
    )
    if len(pooled) > purchases.customers / 2:
        yield Finding("warning", "tiny_segments", f"{message} Use a coarser column as the segment.", count=len(pooled))
    else:
        yield Finding("info", "tiny_segments", message, count=len(pooled))


def _warn_of_cancelled_dependencies(model: Model) -> Iterator[Finding]:
    """Warn of each stated dependency that a chain of the opposite sign cancels or reverses."""
    net = model.influence.net
    ids = model.catalog.ids
    for stated in model.catalog.stated_dependencies:
        influence = net[stated.requirement, stated.depends_on]
        if stated.strength != 0 and influence * stated.strength <= 0:
            message = (
                f"{ids[stated.requirement]} is stated to depend on {ids[stated.depends_on]} with strength "
                f"{stated.strength:g}, but a chain of the opposite sign leaves an influence of {influence:.2g}. "
                "Set dependencies.chains = false to use explicit dependencies alone."
            )
            yield Finding("warning", "stated_dependency_cancelled", message)


def _strength_shifts(model: Model, drawn: Resample, purchases: Purchases, settings: DependencySettings) -> pl.DataFrame:
    """Return the mined dependencies, with how far the resample moved each one's Eells measure in the column `shift`.

    They are mined again without the resample, so that those which it removed are seen too.
    """
    credible = credible_pairs(purchases, model.counts, settings)
    observed = find_dependencies(model.catalog, model.counts, None, settings, credible=credible)
    return (
        pl.concat([with_resampled_eells(observed, drawn.counts), model.dependencies])
        .filter(source="mined")
        .unique(["requirement", "depends_on"], maintain_order=True)
        .with_columns(shift=(pl.col("eells") - pl.col("observed_eells")).abs())
    )


def _warn_of_missed_tolerance(drawn: Resample, shifts: pl.DataFrame) -> Iterator[Finding]:
    """Warn if the resample stopped growing before it matched the real customers within the tolerance."""
    if drawn.stop == "tolerance":
        return
    if drawn.stop == "max_samples":
        cause = "max_samples allows no more"
        remedy = "Raise resampling.max_samples"
    else:
        cause = "the last doubling did not help"
        remedy = f"Accept that with resampling.tolerance = {math.ceil(drawn.error * 1000) / 1000:g}"
    if shifts.is_empty():
        effect = "No dependency rests on it."
    else:
        effect = f"Its strengths differ from the observed ones by up to {shifts['shift'].to_numpy().max():.2g}."
    message = (
        f"Resampling stopped short of its tolerance, with an error of {drawn.error:.2g} after "
        f"{counted(drawn.counts.customers, 'synthetic customer')}: {cause}. {effect} "
        f"{remedy}, or {_TURN_RESAMPLING_OFF}."
    )
    yield Finding("warning", "resampling_tolerance", message)


def _warn_of_repair(drawn: Resample, shifts: pl.DataFrame, ids: Sequence[str]) -> Iterator[Finding]:
    """Warn if the repair of the correlation matrix moved a strength by more than the random draw explains."""
    if drawn.repair < _SMALLEST_REPAIR:
        return
    # The Eells measure is a difference of two shares, whose standard error is largest when both are a half.
    buyers = drawn.counts.buyers[shifts["depends_on"].to_numpy()]
    error = 0.5 * np.sqrt(1 / np.maximum(buyers, 1) + 1 / np.maximum(drawn.counts.customers - buyers, 1))
    changed = shifts.filter(shifts["shift"].to_numpy() > np.maximum(_NOTABLE_SHIFT, _NOISE_DEVIATIONS * error))
    if changed.is_empty():
        return
    furthest = changed.sort("shift", descending=True, maintain_order=True).row(0, named=True)
    message = (
        f"Resampling had to repair its matrix of correlations, which changed {len(changed):,} of the dependencies by "
        f"more than {_NOTABLE_SHIFT:g}. That of {ids[furthest['requirement']]} on {ids[furthest['depends_on']]} went "
        f"furthest, from {furthest['observed_eells']:.2f} to {furthest['eells']:.2f}. "
        f"If the sales are to be taken as they are, {_TURN_RESAMPLING_OFF}."
    )
    yield Finding("warning", "resampling_repair", message, count=len(changed))
