"""Explicit value dependencies: mined from the counts, or stated."""

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..settings.mining import DependencySettings
from .counts import Counts
from .significance import eells, pair_statistics

_PAIR = ["requirement", "depends_on"]
_STRENGTHS = pl.Schema({"requirement": pl.Int64, "depends_on": pl.Int64, "strength": pl.Float64})


def find_dependencies(
    catalog: Catalog, observed: Counts, resampled: Counts | None, settings: DependencySettings
) -> pl.DataFrame:
    """A row per non-zero dependency, with requirements by position.

    A resample supplies strengths only: tested as if it were real, its size would make every pair significant.
    """
    pairs = pair_statistics(observed, settings)
    pairs = pairs.with_columns(eells="observed_eells") if resampled is None else _with_resampled(pairs, resampled)
    mined = pairs.filter("significant", pl.col("eells") * pl.col("observed_eells") > 0).select(*_PAIR, strength="eells")
    sources = {"mined": _fuzzy(mined, settings)}
    if settings.always_bought == "essential":
        sources["essential"] = _fuzzy(_essential(observed), settings)
    sources["stated"] = pl.DataFrame(
        [(stated.requirement, stated.depends_on, stated.strength) for stated in catalog.stated_dependencies],
        schema=_STRENGTHS,
        orient="row",
    )
    return (
        pl.concat(frame.with_columns(source=pl.lit(source)) for source, frame in sources.items())
        .unique(_PAIR, keep="last", maintain_order=True)
        .filter(pl.col("strength") != 0)
        .join(pairs.drop("significant"), on=_PAIR, how="left")
        .sort(_PAIR)
    )


def _with_resampled(pairs: pl.DataFrame, resampled: Counts) -> pl.DataFrame:
    first, second = (pairs[side].to_numpy() for side in _PAIR)
    columns = (resampled.joint[first, second], resampled.buyers[first], resampled.buyers[second])
    both, with_first, with_second = (pl.lit(pl.Series(column, dtype=pl.Float64)) for column in columns)
    # A very rare requirement can miss the resample altogether; then the observed measure is all there is.
    return pairs.with_columns(
        eells=eells(both, with_first, with_second, resampled.customers).fill_nan(pl.col("observed_eells"))
    )


def _essential(observed: Counts) -> pl.DataFrame:
    """Every other requirement depends on one that everyone has, as strongly as it is itself bought."""
    universal = np.flatnonzero((observed.buyers == observed.customers) & (observed.buyers > 0))
    return (
        pl.DataFrame({"requirement": np.arange(len(observed.buyers)), "strength": observed.means})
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
