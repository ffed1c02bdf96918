"""Whether the foretold losses came true: the calibration slope, its interval, and what may be concluded from them."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
import scipy  # which loads `special` at its first use

from ..domain.catalog import Floats, Ints
from .packaging import Credible

Verdict = Literal["came true", "did not come true", "unclear", "too little evidence"]

# Events that start within so many days of the first of them share their luck, and count as one.
_SAME_TIME_DAYS = 7
# The scatter between fewer such groups says too little of the error.
FEWEST_TIMES = 5
# Below this slope, "no effect" is nearer to what happened than the strengths are.
_BREAK_EVEN = 0.5
# Losses that are surely more than so many times the foretold ones have another cause.
_MOST_CREDIBLE_SLOPE = 3
# A foretold loss is taken to be at most this share, so that one sale does not have a likelihood of 0.
_MOST_LOSS = 0.95


class Slope(NamedTuple):
    """The losses seen over the losses foretold, with the confidence interval if there are events enough for one."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


def calibration_slope(comparisons: pl.DataFrame, confidence: float) -> Slope:
    """Regress the share of orders that was lost on the share foretold, through the origin and by Poisson weights.

    The error is the largest of three: that of the counts, and those of the jackknife over times and over requirements.
    """
    rows = comparisons.filter(pl.col("expected") + pl.col("seen") > 0).sort("first_day", maintain_order=True)
    loss, odds, expected, seen = (rows[column].to_numpy() for column in ("loss", "odds", "expected", "seen"))
    weight = loss / (1 + odds)  # which allows for the noise in the flanks' own counts
    lost, foretold = weight * (expected - seen), weight * loss * expected
    if foretold.sum() <= 0:
        return Slope()
    slope = float(lost.sum() / foretold.sum())
    times = _times(rows["first_day"].cast(pl.Int64).to_numpy())
    count = times[-1] + 1
    if count < FEWEST_TIMES:
        return Slope(slope)
    of_counts = np.sqrt(np.sum(weight**2 * odds * (expected / odds + seen))) / foretold.sum()
    of_times = _jackknife_error(lost, foretold, times)
    of_requirements = _jackknife_error(lost, foretold, rows["requirement"].to_numpy())
    margin = float(scipy.special.stdtrit(count - 1, (1 + confidence) / 2) * max(of_counts, of_times, of_requirements))
    return Slope(slope, slope - margin, slope + margin)


def skill(comparisons: pl.DataFrame) -> float:
    """Return the log-likelihood of the foretold losses less that of no effect, given each requirement's orders."""
    kept = 1 - comparisons["loss"].clip(upper_bound=_MOST_LOSS)
    odds, seen = comparisons["odds"], comparisons["seen"]
    orders = seen + comparisons["expected"] / odds
    return float((seen * kept.log() - orders * ((1 + odds * kept) / (1 + odds)).log()).sum())


def judge(
    comparisons: pl.DataFrame, slope: Slope, confidence: float, links_within_orders: Callable[[], Credible] | None
) -> Verdict:
    """Conclude from the outages and withdrawals. Losses that a season could explain leave it unclear.

    `links_within_orders` gives the pairs that no shared season links. It is None if only such pairs were mined.
    """
    if slope.value is None or slope.low is None or slope.high is None:
        return "too little evidence"
    if slope.value < _BREAK_EVEN and slope.high < 1:
        return "did not come true"
    if slope.low <= 0 or slope.value < _BREAK_EVEN:
        return "too little evidence"
    if slope.low > _MOST_CREDIBLE_SLOPE or _were_falling_already(comparisons, slope.low, confidence):
        return "unclear"
    if links_within_orders is not None:
        low = calibration_slope(links_within_orders().filter(comparisons), confidence).low
        if low is None or low <= 0:
            return "unclear"
    return "came true"


def _were_falling_already(comparisons: pl.DataFrame, least_slope: float, confidence: float) -> bool:
    """Tell whether the same comparison shows such losses beside the gaps, where nothing was off sale."""
    beside = comparisons.with_columns(expected="flank_expected", seen="flank_seen", odds="flank_odds")
    trend = calibration_slope(beside, confidence)
    if trend.value is None:
        return False
    if trend.low is not None and trend.high is not None and trend.low > 0:
        return trend.high >= least_slope
    return trend.value >= least_slope


def _times(first_days: Ints) -> Ints:
    """Number the groups of events that start at about the same time. The days must be in order."""
    starts = [first_days[0]]
    for day in np.unique(first_days):
        if day >= starts[-1] + _SAME_TIME_DAYS:
            starts.append(day)
    return np.searchsorted(starts, first_days, side="right") - 1


def _jackknife_error(numerators: Floats, denominators: Floats, groups: Ints) -> float:
    """Return the standard error of a ratio of sums, from leaving out each group in turn."""
    group = np.unique(groups, return_inverse=True)[1]
    rest = denominators.sum() - np.bincount(group, denominators)
    usable = rest > denominators.sum() * 1e-9
    if usable.sum() < 2:
        return 0
    ratios = (numerators.sum() - np.bincount(group, numerators))[usable] / rest[usable]
    return float(np.sqrt((len(ratios) - 1) * ratios.var()))
