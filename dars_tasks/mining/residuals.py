"""The Cochran-Mantel-Haenszel statistic of each pair of requirements, for strata of customers of one size.

A pair's *residual* is its observed minus its expected co-purchases, summed over the strata. The expected ones are
those of two requirements without a dependency. A customer's *size* is their number of requirements.

The textbook statistic needs one correction here. In a stratum the size is fixed, so each requirement that a customer
has leaves less room for the others, and every pair would look like rivals. "Lost buyers" in docs/explanation/method.md
has the formulas.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads `special` at its first use

from ..domain.catalog import Bools, Floats, Ints
from .strata import Strata

# At a fixed size, a strong dependency causes faint false ones of the opposite sign around it. So the correction takes
# in the dependencies strongest first: in each round, those that reach this share of the strongest one of either
# requirement. By the time that the false ones would be taken in, the earlier rounds have removed them.
_SHARES_OF_STRONGEST = (0.7, 0.5, 0.35, 0.25)
# The correction only takes in a dependency with a p-value below this.
_CLEAR_P_VALUE = 0.001
# A residual of fewer standard deviations cannot reach that p-value, which is then not computed.
_CLEAR_DEVIATIONS = 3
# The steps of the fixed-point iteration that refines Hájek's approximation.
_FIXED_POINT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residual of each pair, with the sums over the strata that its test and its effect size need."""

    values: Floats  # per pair: observed minus expected co-purchases; the diagonal is 0
    variance: Floats  # per pair: the variance of the residual if there is no dependency
    purchase_variance: Floats  # per requirement: the sum, over the customers, of the variance of having it
    # Entry (i, j): the purchase variance of j, with each stratum's part multiplied by its share who have i. That is
    # the numerator of the Mantel-Haenszel risk ratio of i given j, if there is no dependency.
    expected_numerator: Floats
    share_lacking: Floats  # entry (i, j): the share who lack j, averaged over the strata as `variance` weighs them

    @property
    def absolute_correlation(self) -> Floats:
        """Return the absolute correlation of each pair within the strata."""
        deviation = np.sqrt(self.purchase_variance)
        return divide_or_zero(np.abs(self.values), np.outer(deviation, deviation))


def find_residuals(joint: Ints, strata: Strata) -> Residuals:
    """Return the residuals of the co-purchase counts `joint`, corrected for the fixed size of each stratum.

    The correction depends on the dependencies themselves, so it is made again in rounds as they become clear.
    """
    uncorrected = _uncorrected_residuals(joint, strata)
    residuals = _corrected(uncorrected, strata, np.zeros(len(joint)))
    for share in _SHARES_OF_STRONGEST:
        clear = residuals.values**2 > _CLEAR_DEVIATIONS**2 * residuals.variance
        clear[clear] = poisson_p_value(residuals.values[clear], residuals.variance[clear]) < _CLEAR_P_VALUE
        if not clear.any():
            break
        correlation = residuals.absolute_correlation * clear
        strongest = correlation.max(axis=1)
        taken_in = clear & (correlation >= share * np.maximum.outer(strongest, strongest))
        residuals = _corrected(uncorrected, strata, (residuals.values * taken_in).sum(axis=1))
    return residuals


def _uncorrected_residuals(joint: Ints, strata: Strata) -> Residuals:
    """Return the textbook sums, which expect two requirements to be independent within each stratum."""
    values = joint.astype(np.float64)
    purchase_variance = np.zeros(len(joint))
    variance = np.zeros(joint.shape)
    expected_numerator = np.zeros(joint.shape)
    weighted_lacking = np.zeros(joint.shape)
    for customers, shares in strata.shares():
        bernoulli_variance = shares * (1 - shares)
        scaled_variance = customers**2 / np.maximum(customers - 1, 1) * bernoulli_variance
        values -= (customers * shares).T @ shares
        purchase_variance += (customers * bernoulli_variance).sum(axis=0)
        variance += scaled_variance.T @ bernoulli_variance
        expected_numerator += (customers * shares).T @ bernoulli_variance
        weighted_lacking += scaled_variance.T @ (bernoulli_variance * (1 - shares))
    share_lacking = divide_or_zero(weighted_lacking, variance)
    return Residuals(values, variance, purchase_variance, expected_numerator, share_lacking)


def _corrected(uncorrected: Residuals, strata: Strata, residual_sums: Floats) -> Residuals:
    """Give back what a fixed size takes from each residual, and likewise from each purchase variance.

    `residual_sums` has, for each requirement, the sum of the residuals of the dependencies taken in so far.
    """
    size_effect = np.maximum(1 + divide_or_zero(residual_sums, uncorrected.purchase_variance), 0)
    correction = _fixed_size_correction(strata, size_effect)
    values = uncorrected.values + correction
    np.fill_diagonal(values, 0)
    purchase_variance = uncorrected.purchase_variance + correction.diagonal()
    growth = divide_or_zero(purchase_variance, uncorrected.purchase_variance)
    return replace(
        uncorrected,
        values=values,
        purchase_variance=purchase_variance,
        expected_numerator=uncorrected.expected_numerator * growth,
    )


def _fixed_size_correction(strata: Strata, size_effect: Floats) -> Floats:
    """Return how many co-purchases each pair lacks only because the customers of a stratum have a fixed size.

    Per customer that is r_i r_j / sum(r), where r is the covariance of having a requirement with a size that is free
    to vary. `size_effect` is how much a requirement adds to the size: 1 for itself, plus what it brings along.

    The first estimate of r gives Hájek's approximation for samples of a fixed size. With few requirements and enough
    customers, its error would show as dependencies between all of them. So r is refined by fixed-point iteration.
    """
    correction = np.zeros((len(size_effect), len(size_effect)))
    for customers, shares in strata.shares():
        first_estimate = shares * (1 - shares) * size_effect
        covariance = first_estimate
        for _ in range(_FIXED_POINT_STEPS):
            covariance = first_estimate + covariance**2 * divide_or_zero(1.0, covariance.sum(axis=1, keepdims=True))
        correction += (covariance * divide_or_zero(customers, covariance.sum(axis=1, keepdims=True))).T @ covariance
    return (correction + correction.T) / 2


def adjust_for_confounders(residuals: Residuals, significant: Bools, buyers: Ints) -> Residuals:
    """Reduce each significant pair's residual to its partial covariance given its strongest confounder.

    A confounder is a third requirement that is at least as common as both, and more closely correlated with each than
    they are with one another. A rarer one may be a step of a chain between the two, whose ends do depend on each other.
    """
    correlation = residuals.absolute_correlation
    sign = np.sign(residuals.values)
    remaining = np.abs(residuals.values)
    for confounder in np.flatnonzero(significant.sum(axis=1) >= 2):
        neighbours = np.flatnonzero(significant[confounder] & (buyers <= buyers[confounder]))
        pairs = np.ix_(neighbours, neighbours)
        own_residuals = residuals.values[confounder, neighbours]
        explained = np.outer(own_residuals, own_residuals) / residuals.purchase_variance[confounder]
        partial = sign[pairs] * (residuals.values[pairs] - explained)
        own_correlation = correlation[confounder, neighbours]
        confounded = significant[pairs] & (np.minimum.outer(own_correlation, own_correlation) > correlation[pairs])
        remaining[pairs] = np.where(confounded, partial.clip(0, remaining[pairs]), remaining[pairs])
    # The subtraction is linear and the effects are not, so a confounder that is the whole cause still leaves a quarter.
    # A pair that has lost half or more therefore counts as fully explained.
    mostly_unexplained = remaining > np.abs(residuals.values) / 2
    return replace(residuals, values=sign * remaining * mostly_unexplained)


def poisson_p_value(residual: Floats, variance: Floats) -> Floats:
    """Return twice the chance that a Poisson count with mean `variance` exceeds its mean by the residual's size.

    For common requirements that equals the usual normal tail. For rare ones the normal tail is too small.
    """
    return np.where(variance > 0, np.minimum(1, 2 * scipy.special.gammainc(variance + np.abs(residual), variance)), 1.0)


def divide_or_zero(numerator: Floats | float, denominator: Floats) -> Floats:
    """Divide, and give 0 wherever the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
