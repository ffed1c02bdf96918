"""Explicit value dependencies: mined from the counts, or stated."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..settings.mining import DependencySettings
from .counts import Counts
from .model import LOSSES
from .significance import eells, pair_statistics

_PAIR = ["requirement", "depends_on"]
_STRENGTHS = pl.Schema({"requirement": pl.Int64, "depends_on": pl.Int64, "strength": pl.Float64})


def find_dependencies(
    catalog: Catalog,
    observed: Counts,
    resampled: Counts | None,
    settings: DependencySettings,
    losses: pl.DataFrame | None = None,
    together: Sequence[Sequence[int]] = (),
) -> pl.DataFrame:
    """A row per non-zero dependency, with requirements by position. Given `losses`, the mined ones are those.

    A resample supplies strengths only: tested as if it were real, its size would make every pair significant.
    """
    pairs = pair_statistics(observed, settings)
    pairs = pairs.with_columns(eells="observed_eells") if resampled is None else with_resampled(pairs, resampled)
    if losses is None:
        mined = pairs.filter("significant", pl.col("eells") * pl.col("observed_eells") > 0)
        mined = mined.select(*_PAIR, strength="eells")
    else:
        mined = _in_line_with_rules(losses, catalog)
    found = _with_others(mined, catalog, observed, settings, together)
    found = found.join(pairs.drop("significant"), on=_PAIR, how="left")
    if losses is None:
        found = found.with_columns(pl.lit(None, pl.Float64).alias(column) for column in LOSSES)
    else:
        # Only a mined row has been tested among like customers.
        tested = losses.with_columns(source=pl.lit("mined"))
        found = found.drop("p_value").join(tested, on=[*_PAIR, "source"], how="left").select(*found.columns, *LOSSES)
    return found.sort(_PAIR)


def bare_dependencies(
    catalog: Catalog,
    observed: Counts,
    settings: DependencySettings,
    losses: pl.DataFrame | None,
    together: Sequence[Sequence[int]],
) -> pl.DataFrame:
    """The same rows with no resample, and where that is quicker, without the evidence of each pair's plain table."""
    if losses is None:
        return find_dependencies(catalog, observed, None, settings, None, together)
    return _with_others(_in_line_with_rules(losses, catalog), catalog, observed, settings, together)


def _with_others(
    mined: pl.DataFrame,
    catalog: Catalog,
    observed: Counts,
    settings: DependencySettings,
    together: Sequence[Sequence[int]],
) -> pl.DataFrame:
    """The strength and source of each dependency. A stated one overrules an essential one, and that a mined one."""
    sources = {"mined": _fuzzy(_sold_apart(mined, together), settings)}
    if settings.always_bought == "essential":
        sources["essential"] = _fuzzy(_essential(observed, settings), settings)
    sources["stated"] = pl.DataFrame(
        [(stated.requirement, stated.depends_on, stated.strength) for stated in catalog.stated_dependencies],
        schema=_STRENGTHS,
        orient="row",
    )
    return (
        pl.concat(frame.with_columns(source=pl.lit(source)) for source, frame in sources.items())
        .unique(_PAIR, keep="last", maintain_order=True)
        .filter(pl.col("strength") != 0)
    )


def _in_line_with_rules(losses: pl.DataFrame, catalog: Catalog) -> pl.DataFrame:
    """A `requires` rule tells what the sales cannot: which of a pair needs which. So the reverse link goes."""
    needs = {(rule.requirement, other) for rule in catalog.rules if rule.kind == "requires" for other in rule.others}
    reverse = [(other, own, True) for own, other in needs if (other, own) not in needs]
    ruled_out = pl.DataFrame(reverse, {**dict.fromkeys(_PAIR, pl.Int64), "positive": pl.Boolean}, orient="row")
    signed = losses.select(*_PAIR, strength="lost_share", positive=pl.col("lost_share") > 0)
    return signed.join(ruled_out, on=[*_PAIR, "positive"], how="anti").drop("positive")


def _sold_apart(mined: pl.DataFrame, together: Sequence[Sequence[int]]) -> pl.DataFrame:
    """Without the pairs that are only ever sold together: that was the seller's choice, not the customers'."""
    group = {member: number for number, members in enumerate(together) for member in members}
    own, other = (pl.col(side).replace_strict(group, default=None, return_dtype=pl.Int64) for side in _PAIR)
    return mined.filter((own != other).fill_null(True)) if group else mined


def with_resampled(pairs: pl.DataFrame, resampled: Counts) -> pl.DataFrame:
    first, second = (pairs[side].to_numpy() for side in _PAIR)
    columns = (resampled.joint[first, second], resampled.buyers[first], resampled.buyers[second])
    both, with_first, with_second = (pl.lit(pl.Series(column, dtype=pl.Float64)) for column in columns)
    # A very rare requirement can miss the resample altogether; then the observed measure is all there is.
    return pairs.with_columns(
        eells=eells(both, with_first, with_second, resampled.customers).fill_nan(pl.col("observed_eells"))
    )


def _essential(observed: Counts, settings: DependencySettings) -> pl.DataFrame:
    """Nothing would be bought without a requirement that everyone has.

    As an Eells measure that is the other's own probability, and as a share of its buyers it is all of them.
    """
    strength = np.sign(observed.means) if settings.measure == "lost_buyers" else observed.means
    universal = np.flatnonzero((observed.buyers == observed.customers) & (observed.buyers > 0))
    return (
        pl.DataFrame({"requirement": np.arange(len(observed.buyers)), "strength": strength})
        .join(pl.DataFrame({"depends_on": universal}), how="cross")
        .filter(pl.col("requirement") != pl.col("depends_on"))
        .select(_STRENGTHS.names())
    )


def _fuzzy(measures: pl.DataFrame, settings: DependencySettings) -> pl.DataFrame:
    strength = pl.col("strength")
    return measures.with_columns(
        strength=pl.when(strength.abs() < settings.ignore_below)
        .then(0.0)
        .when(strength.abs() >= settings.full_above)
        .then(strength.sign())
        .otherwise(strength)
    )
