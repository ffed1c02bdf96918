"""The 2x2 table of each pair of requirements: its Eells measure, its odds ratio, and whether that is significant."""

import numpy as np
import polars as pl
import scipy  # which loads `special` at its first use

from ..domain.catalog import Floats
from ..settings.mining import DependencySettings
from .counts import Counts, GroupCounts
from .residuals import divide_or_zero

_CELLS = ("with_both", "with_requirement_only", "with_depends_on_only", "with_neither")
# The cells under their textbook letters, as in docs/explanation/method.md.
_a, _b, _c, _d = (pl.col(cell).cast(pl.Float64) for cell in _CELLS)
_customers = _a + _b + _c + _d


def pair_statistics(counts: Counts, settings: DependencySettings) -> pl.DataFrame:
    """Return a row per ordered pair of varying requirements, with its cells, Eells measure, odds ratio and test.

    With accounts, a pair's table counts only those who could use both, and both must vary among them.
    """
    varying = np.flatnonzero(counts.varying)
    rows, columns = np.triu_indices(len(varying), 1)
    first, second = varying[rows], varying[columns]
    both = counts.joint[first, second]
    customers, with_first, with_second = counts.margins(first, second)
    cells = (both, with_first - both, with_second - both, customers - with_first - with_second + both)
    pairs = pl.DataFrame({"requirement": first, "depends_on": second, **dict(zip(_CELLS, cells, strict=True))})
    if counts.groups is not None:
        pairs = pairs.filter(pl.min_horizontal(_a + _b, _c + _d, _a + _c, _b + _d) > 0)

    # The test is the same in both directions, so it is made, and corrected for, once per unordered pair.
    tested = _with_tests(pairs.lazy(), settings).collect()
    critical = critical_p_value(tested["p_value"].to_numpy(), settings)
    tested = tested.with_columns(significant=pl.col("p_value") <= critical)
    mirrored = tested.with_columns(
        requirement="depends_on",
        depends_on="requirement",
        with_requirement_only="with_depends_on_only",
        with_depends_on_only="with_requirement_only",
    )
    return pl.concat([tested, mirrored]).with_columns(observed_eells=eells(_a, _a + _b, _a + _c, _customers))


def critical_p_value(p_values: Floats, settings: DependencySettings) -> float:
    """Return the p-value up to which a pair is significant, given those of all the pairs.

    The Benjamini-Hochberg procedure sets it, and it is -1 if no pair passes. With no correction, it is just below the
    significance level.
    """
    level = 1 - settings.confidence
    if settings.correction == "none":
        return float(np.nextafter(level, 0))
    smallest = np.sort(p_values[p_values <= level])
    bounds = level * np.arange(1, len(smallest) + 1) / max(len(p_values), 1)
    return float(bounds[smallest <= bounds].max(initial=-1))


def eells(both: pl.Expr, with_requirement: pl.Expr, with_depends_on: pl.Expr, customers: pl.Expr | int) -> pl.Expr:
    """Return the Eells measure, P(requirement | depends_on) - P(requirement | not depends_on), from counts of buyers.

    It is written as one fraction of whole numbers, so that equal measures are equal floats and chains cancel exactly.
    """
    return (both * customers - with_requirement * with_depends_on) / (with_depends_on * (customers - with_depends_on))


def eells_within_groups(counts: Counts, groups: GroupCounts) -> Floats:
    """Return the Eells measure of every pair within the groups of accounts: the Mantel-Haenszel risk difference."""
    shares = groups.users / groups.accounts
    residuals = counts.joint - groups.users.T @ shares
    return divide_or_zero(residuals, groups.could_use.T @ (groups.users * (1 - shares)))


def _with_tests(pairs: pl.LazyFrame, settings: DependencySettings) -> pl.LazyFrame:
    """Add the odds ratio, Woolf's confidence interval for it, and the p-value of the Wald test on its logarithm.

    A table with an empty cell gets Fisher's exact test, as twice its one tail, and no interval. Adding 0.5 to the cells
    instead would invent dependencies between rare requirements.
    """
    level = 1 - settings.confidence
    odds_ratio = (_a * _d) / (_b * _c)
    error = pl.when(pl.min_horizontal(_CELLS) > 0).then((1 / _a + 1 / _b + 1 / _c + 1 / _d).sqrt())
    margin = float(scipy.special.ndtri(1 - level / 2)) * error
    wald_p_value = 2 * _apply_ufunc(scipy.special.ndtr, -(odds_ratio.log() / error).abs())
    exact_p_value = (2 * _table_probability()).clip(upper_bound=1)
    return pairs.with_columns(
        odds_ratio=odds_ratio,
        ci_low=(odds_ratio.log() - margin).exp(),
        ci_high=(odds_ratio.log() + margin).exp(),
        p_value=pl.when(error.is_null()).then(exact_p_value).otherwise(wald_p_value),
    )


def _table_probability() -> pl.Expr:
    """Return the hypergeometric probability of the table, given its margins."""
    margins = pl.sum_horizontal(
        _apply_ufunc(scipy.special.gammaln, margin + 1) for margin in (_a + _b, _c + _d, _a + _c, _b + _d)
    )
    cells = pl.sum_horizontal(_apply_ufunc(scipy.special.gammaln, cell + 1) for cell in (_a, _b, _c, _d))
    return (margins - cells - _apply_ufunc(scipy.special.gammaln, _customers + 1)).exp()


def _apply_ufunc(function: np.ufunc, argument: pl.Expr) -> pl.Expr:
    """Apply one of SciPy's functions to a Polars expression."""
    return argument.map_batches(lambda values: pl.Series(function(values.to_numpy())), return_dtype=pl.Float64)
