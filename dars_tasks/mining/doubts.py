"""Warnings that what was mined may not be what the sales say."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from ..domain.findings import Finding
from .resampling import Resample

_CHANGED = 0.05  # of strength: less is well within the error of a measure on a few hundred customers
_NO_REPAIR = 1e-6
_NEVER = 'set mode = "never" in [resampling] to use the observed strengths'


def resampling_warnings(drawn: Resample, dependencies: pl.DataFrame, ids: Sequence[str]) -> list[Finding]:
    mined = dependencies.filter(source="mined").with_columns(shift=(pl.col("eells") - pl.col("observed_eells")).abs())
    return _stopped_short(drawn, mined) + _repaired(drawn, mined, ids)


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
