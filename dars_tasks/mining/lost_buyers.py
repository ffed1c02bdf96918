"""The measure "lost_buyers": the share of a requirement's buyers that it would lose through another.

For a positive dependency that is the population attributable fraction, from the Mantel-Haenszel risk ratio over the
strata. "Lost buyers" in docs/explanation/method.md has the formulas. Here `own` holds the requirements that depend, and
`other` those that they depend on.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
import scipy  # which loads `special` at its first use

from ..domain.catalog import Catalog, Floats, Ints
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .counts import Counts, Margins
from .habits import design_effects
from .model import pair_matrix
from .own_part import own_parts
from .residuals import Residuals, adjust_for_confounders, divide_or_zero, find_residuals, poisson_p_value
from .significance import critical_p_value
from .strata import representatives, stratify

# What needs another requirement is seldom the commoner of the two. If it is, its share is multiplied by their ratio of
# buyers to this power, which halves the share of one that is 26% commoner.
_DIRECTION_EXPONENT = 3
# The part of a rival's full effect that counts: midway between both giving way, and only one of the two.
_RIVAL_FACTOR = 0.75


class _Estimate(NamedTuple):
    """A share of buyers for each pair, with its confidence interval."""

    share: Floats
    low: Floats
    high: Floats


def lost_buyers(purchases: Purchases, counts: Counts, settings: DependencySettings) -> pl.DataFrame:
    """Return a row per significant ordered pair, with its p-value and its lost share with the interval."""
    # What everyone has, or what comes with something else, is no choice and does not add to a customer's size.
    representative = representatives(purchases)
    choices = np.unique(representative[counts.varying])
    choice_counts = counts.among(choices)
    residuals = find_residuals(choice_counts.joint, stratify(purchases, choices))

    upper = np.triu_indices(len(choices), 1)
    p_values = poisson_p_value(residuals.values[upper], residuals.variance[upper])
    critical = critical_p_value(p_values, settings)
    significant = np.zeros(choice_counts.joint.shape, dtype=bool)
    significant[upper] = p_values <= critical
    significant |= significant.T
    if purchases.placed_by is not None:
        inflation = design_effects(purchases.matrix[:, choices], purchases.placed_by, significant)
    else:
        inflation = np.ones(significant.shape)
    own, other = np.nonzero(significant)
    part = np.ones(len(own))
    if settings.own_part and len(own):
        part = own_parts(residuals, own, other)
    residuals = adjust_for_confounders(residuals, significant, choice_counts.buyers)

    repeats = inflation[own, other]
    undirected = _estimate_shares(residuals, choice_counts, own, other, repeats, settings.confidence)
    margins = choice_counts.margins(own, other)
    lost = _discount_for_direction(undirected, margins.other_buyers / margins.own_buyers)
    p_values = poisson_p_value(residuals.values[own, other] / repeats, residuals.variance[own, other] / repeats)
    pairs = pl.DataFrame(
        {
            "own": choices[own],
            "other": choices[other],
            "p_value": p_values,
            "lost_share": lost.share * part,
            "lost_low": lost.low * part,
            "lost_high": lost.high * part,
        }
    ).filter((p_values <= critical) & (part > 0))

    # Requirements that are only sold together all get the dependencies of their representative.
    for side, column in (("own", "requirement"), ("other", "depends_on")):
        members = pl.DataFrame({side: representative, column: np.arange(len(representative))})
        pairs = pairs.join(members, on=side).drop(side)
    return pairs


def count_switchers(catalog: Catalog, counts: Counts, dependencies: pl.DataFrame, buyers: Floats) -> Floats:
    """Return how many more customers would buy each requirement if its strongest mined rival were not on offer.

    `buyers` is how many buy each as it is. A requirement with a stated probability gets none.
    """
    rivals = dependencies.filter(pl.col("lost_share") < 0)
    taken = np.abs(pair_matrix(rivals, "lost_share", len(catalog))).max(axis=1)
    others = counts.customers - buyers
    if counts.entitled is not None:
        others = counts.entitled - buyers
    switchers = np.minimum(buyers * taken / (1 - taken), others)
    return np.where(np.isnan(catalog.stated_probability), switchers, 0)


def _estimate_shares(
    residuals: Residuals, counts: Counts, own: Ints, other: Ints, repeats: Floats, confidence: float
) -> _Estimate:
    """Estimate each pair's effect as a share of the buyers of `own`, as if `own` alone gave way.

    A positive effect is 1 - 1/RR of those who have both, where RR is the Mantel-Haenszel risk ratio. Among rivals few
    have both, so there the stratified Eells measure is the steadier, as a share of the rival's buyers. `repeats` has
    each pair's design effect, which widens its interval.
    """
    residual = residuals.values[own, other]
    positive = residual > 0
    # The residual is the risk ratio's numerator less its denominator, so residual / numerator is 1 - 1/RR.
    numerator = residuals.expected_numerator[own, other] + residual * residuals.share_lacking[own, other]
    margins = counts.margins(own, other)
    # Of the variance of having `other`, only the part counts that comes from those who could have `own` too.
    variance = residuals.purchase_variance[other] * (margins.other_buyers / counts.buyers[other])
    scale = np.where(positive, numerator, variance)
    exposed = np.where(positive, counts.joint[own, other], margins.other_buyers) / margins.own_buyers
    share = divide_or_zero(residual, scale).clip(-1, 1) * exposed

    # The test's error is too small for a strong dependency between rare requirements, and the table's for small strata.
    test_error = divide_or_zero(np.sqrt(residuals.variance[own, other]), scale) * exposed
    error = np.maximum(test_error, _table_error(counts.joint[own, other], margins))
    margin = scipy.special.ndtri((1 + confidence) / 2) * error * np.sqrt(repeats)
    return _Estimate(share, share - margin, np.minimum(share + margin, 1))


def _discount_for_direction(estimate: _Estimate, buyer_ratio: Floats) -> _Estimate:
    """Cut the shares, because sales cannot tell which of a pair gives way.

    `buyer_ratio` is the buyers of `other` over those of `own`. Where a share is cut, its interval spans both readings:
    no loss, and all of it.
    """
    positive_share = estimate.share * np.minimum(buyer_ratio, 1) ** _DIRECTION_EXPONENT
    positive_low = np.where(buyer_ratio >= 1, np.maximum(estimate.low, 0), 0)
    # Without the cap, a rare requirement would seem to lose many times its buyers to a common one that only suits
    # other customers.
    rival_share = _of_potential_buyers(np.maximum(estimate.share * _RIVAL_FACTOR, -1))
    rival_low = _of_potential_buyers(estimate.low)
    is_rival = estimate.share < 0
    return _Estimate(
        share=np.where(is_rival, rival_share, positive_share),
        low=np.where(is_rival, rival_low, positive_low),
        high=np.where(estimate.share > 0, estimate.high, 0),
    )


def _of_potential_buyers(share: Floats) -> Floats:
    """Turn a share of the observed buyers into a share of all who would buy, which includes those that a rival took."""
    return divide_or_zero(share, 1 + np.abs(share))


def _table_error(co_purchases: Ints, margins: Margins) -> Floats:
    """Return the standard error of the attributable fraction in each pair's unstratified table, by the delta method.

    Each cell gets half a customer more (the Haldane-Anscombe correction), so that none is empty.
    """
    both = co_purchases + 0.5
    own_only = margins.own_buyers - co_purchases + 0.5
    other_only = margins.other_buyers - co_purchases + 0.5
    customers = margins.customers + 2
    neither = customers - both - own_only - other_only
    staying = own_only * customers / ((own_only + neither) * (both + own_only))  # 1 less the attributable fraction
    log_variance = (other_only + (1 - staying) * (both + neither)) / (customers * own_only)
    error: Floats = staying * np.sqrt(np.maximum(log_variance, 0))
    return error
