"""The table of explicit dependencies, which joins the mined, the essential and the stated ones.

Each table here has a row per ordered pair, and gives `requirement` and `depends_on` by position in the catalog.
"""

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Ints
from ..settings.mining import DependencySettings
from .counts import Counts
from .model import LOST_SHARE_COLUMNS
from .packaging import Credible
from .significance import eells, eells_within_groups, pair_statistics

_PAIR = ["requirement", "depends_on"]
_STRENGTHS = pl.Schema({"requirement": pl.Int64, "depends_on": pl.Int64, "strength": pl.Float64})


def find_dependencies(
    catalog: Catalog,
    observed: Counts,
    resampled: Counts | None,
    settings: DependencySettings,
    lost_shares: pl.DataFrame | None = None,
    credible: Credible | None = None,
) -> pl.DataFrame:
    """Return a row per non-zero dependency, with its strength, its source and the statistics of its 2x2 table.

    The mined strengths are `lost_shares`, the result of the measure "lost_buyers", or else the Eells measures of the
    significant pairs. If there is packaging, only those that are `credible` remain.

    A resample supplies strengths only: tested as if it were real, its size would make every pair significant.
    """
    pairs = pair_statistics(observed, settings).with_columns(eells="observed_eells")
    if resampled is not None:
        pairs = with_resampled_eells(pairs, resampled)
    if observed.groups is not None:
        within = eells_within_groups(observed, observed.groups)
        pairs = pairs.with_columns(eells=within[pairs["requirement"].to_numpy(), pairs["depends_on"].to_numpy()])

    if lost_shares is None:
        same_sign = pl.col("eells") * pl.col("observed_eells") > 0
        mined = pairs.filter("significant", same_sign).select(*_PAIR, strength="eells")
    else:
        mined = _directed_by_rules(lost_shares, catalog)
    found = _merge_sources(mined, catalog, observed, settings, credible)
    found = found.join(pairs.drop("significant"), on=_PAIR, how="left")
    return _with_lost_shares(found, lost_shares).sort(_PAIR)


def find_strengths(
    catalog: Catalog,
    observed: Counts,
    settings: DependencySettings,
    lost_shares: pl.DataFrame | None,
    credible: Credible | None,
) -> pl.DataFrame:
    """Return the pair, strength and source of each dependency, as `find_dependencies` does without a resample.

    This is quicker with `lost_shares`, since the statistics of the 2x2 tables are then not computed.
    """
    if lost_shares is None:
        return find_dependencies(catalog, observed, None, settings, None, credible)
    return _merge_sources(_directed_by_rules(lost_shares, catalog), catalog, observed, settings, credible)


def with_resampled_eells(pairs: pl.DataFrame, resampled: Counts) -> pl.DataFrame:
    """Set the column `eells` to each pair's Eells measure in the resample.

    A very rare requirement can miss the resample altogether. The observed measure is then all there is.
    """

    def as_column(customers: Ints) -> pl.Expr:
        return pl.lit(pl.Series(customers, dtype=pl.Float64))

    requirement = pairs["requirement"].to_numpy()
    depends_on = pairs["depends_on"].to_numpy()
    measure = eells(
        as_column(resampled.joint[requirement, depends_on]),
        as_column(resampled.buyers[requirement]),
        as_column(resampled.buyers[depends_on]),
        resampled.customers,
    )
    return pairs.with_columns(eells=measure.fill_nan(pl.col("observed_eells")))


def _with_lost_shares(found: pl.DataFrame, lost_shares: pl.DataFrame | None) -> pl.DataFrame:
    """Add each lost share with its interval, and replace the p-value with that of the stratified test.

    Only a mined row has had that test, so the others get nulls. Under the Eells measure the new columns are all null.
    """
    if lost_shares is None:
        return found.with_columns(pl.lit(None, pl.Float64).alias(column) for column in LOST_SHARE_COLUMNS)
    tested = lost_shares.with_columns(source=pl.lit("mined"))
    return (
        found.drop("p_value")
        .join(tested, on=[*_PAIR, "source"], how="left")
        .select(*found.columns, *LOST_SHARE_COLUMNS)
    )


def _merge_sources(
    mined: pl.DataFrame,
    catalog: Catalog,
    observed: Counts,
    settings: DependencySettings,
    credible: Credible | None,
) -> pl.DataFrame:
    """Return each dependency's strength and source. A stated one overrules an essential one, and that a mined one."""
    if credible is not None:
        mined = credible.filter(mined)
    sources = {"mined": _apply_thresholds(mined, settings)}
    if settings.always_bought == "essential":
        sources["essential"] = _apply_thresholds(_essential_dependencies(observed, settings), settings)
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


def _directed_by_rules(lost_shares: pl.DataFrame, catalog: Catalog) -> pl.DataFrame:
    """Return the lost shares as strengths, without the positive ones that run against a `requires` rule.

    Such a rule tells what the sales cannot: which of a pair needs which.
    """
    requires = [rule for rule in catalog.rules if rule.kind == "requires"]
    needs = {(rule.requirement, needed) for rule in requires for needed in rule.others}
    reverse = [(needed, requirement, True) for requirement, needed in needs if (needed, requirement) not in needs]
    schema = pl.Schema({"requirement": pl.Int64, "depends_on": pl.Int64, "positive": pl.Boolean})
    ruled_out = pl.DataFrame(reverse, schema, orient="row")
    signed = lost_shares.select(*_PAIR, strength="lost_share", positive=pl.col("lost_share") > 0)
    return signed.join(ruled_out, on=[*_PAIR, "positive"], how="anti").drop("positive")


def _essential_dependencies(observed: Counts, settings: DependencySettings) -> pl.DataFrame:
    """Make every requirement depend on those that everyone has, as if nothing would be bought without them.

    As an Eells measure, that is the dependent requirement's own probability. As a share of its buyers it is all.
    """
    strength = observed.means
    if settings.measure == "lost_buyers":
        strength = np.sign(strength)
    universal = np.flatnonzero((observed.buyers == observed.customers) & (observed.buyers > 0))
    return (
        pl.DataFrame({"requirement": np.arange(len(observed.buyers)), "strength": strength})
        .join(pl.DataFrame({"depends_on": universal}), how="cross")
        .filter(pl.col("requirement") != pl.col("depends_on"))
        .select(_STRENGTHS.names())
    )


def _apply_thresholds(strengths: pl.DataFrame, settings: DependencySettings) -> pl.DataFrame:
    """Apply the fuzzy membership function: a strength's size is 0 below `ignore_below`, and 1 from `full_above` on."""
    strength = pl.col("strength")
    return strengths.with_columns(
        strength=pl.when(strength.abs() < settings.ignore_below)
        .then(0.0)
        .when(strength.abs() >= settings.full_above)
        .then(strength.sign())
        .otherwise(strength)
    )
