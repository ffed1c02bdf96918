"""How many more like customers have both of a pair than would without a link between the two."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads `special` at its first use

from ..domain.catalog import Bools, Floats, Ints
from .strata import Strata

# A strong link leaves faint opposite ones around it. So links are allowed for strongest first: in each round, those
# that reach this share of the strongest link of either end. By the time that the faint ones would count, they are gone.
_ROUNDS = (0.7, 0.5, 0.35, 0.25)
_CLEAR = 0.001  # the p-value of a link that is allowed for
_CLEAR_DEVIATIONS = 3  # fewer cannot reach that p-value
_STEPS = 8


@dataclass(frozen=True, eq=False)
class Excess:
    customers: Floats  # per pair; the diagonal is 0
    variance: Floats  # of that, if there is no link
    weight: Floats  # per requirement: the sum, over the customers, of the variance of having it
    usual: Floats  # entry (i, j): the weight of j, with each stratum's part multiplied by its share of i
    lacking: Floats  # entry (i, j): the share who lack j, averaged over the strata as the variance weighs them

    @property
    def correlation(self) -> Floats:
        """In size."""
        root = np.sqrt(self.weight)
        return ratio(np.abs(self.customers), np.outer(root, root))


def find_excess(joint: Ints, strata: Strata) -> Excess:
    within, weight = joint.astype(np.float64), np.zeros(len(joint))
    variance, usual, lacking = np.zeros((3, *joint.shape))
    for customers, shares in strata.shares():
        spread = shares * (1 - shares)
        scaled = customers**2 / np.maximum(customers - 1, 1) * spread
        within -= (customers * shares).T @ shares
        weight += (customers * spread).sum(axis=0)
        variance += scaled.T @ spread
        usual += (customers * shares).T @ spread
        lacking += scaled.T @ (spread * (1 - shares))
    lacking = ratio(lacking, variance)

    def allowing_for(links: Floats) -> Excess:
        crowded = _crowding(strata, np.maximum(1 + ratio(links, weight), 0))
        customers = within + crowded
        np.fill_diagonal(customers, 0)
        free = weight + crowded.diagonal()  # a fixed size hides some of each variance, as it does of each covariance
        return Excess(customers, variance, free, usual * ratio(free, weight), lacking)

    excess = allowing_for(np.zeros(len(joint)))
    for share in _ROUNDS:
        clear = excess.customers**2 > _CLEAR_DEVIATIONS**2 * variance
        clear[clear] = p_value(excess.customers[clear], variance[clear]) < _CLEAR
        if not clear.any():
            break
        correlation = excess.correlation * clear
        strongest = correlation.max(axis=1)
        allowed = clear & (correlation >= share * np.maximum.outer(strongest, strongest))
        excess = allowing_for((excess.customers * allowed).sum(axis=1))
    return excess


def _crowding(strata: Strata, pull: Floats) -> Floats:
    """How many customers each pair lacks only because, at a fixed size, one requirement leaves less room for another.

    That is room_i room_j / sum(room), where room is the covariance of a requirement with the size of a basket that is
    free to vary. `pull` is how many places a requirement takes: its own, and those of what it brings along.
    """
    crowded = np.zeros((len(pull), len(pull)))
    for customers, shares in strata.shares():
        room = seen = shares * (1 - shares) * pull
        # Hájek's approximation stops here, and finds links between all of a few requirements given enough customers.
        for _ in range(_STEPS):
            room = seen + room**2 * ratio(1.0, room.sum(axis=1, keepdims=True))
        crowded += (room * ratio(customers, room.sum(axis=1, keepdims=True))).T @ room
    return (crowded + crowded.T) / 2


def beyond_third_causes(excess: Excess, linked: Bools, buyers: Ints) -> Excess:
    """Less what a third requirement accounts for: one that is commoner than both, and more closely linked to each.

    One that is rarer than either may be a step of a chain between the two, whose ends do depend on each other.
    """
    correlation, sign, left = excess.correlation, np.sign(excess.customers), np.abs(excess.customers)
    for third in np.flatnonzero(linked.sum(axis=1) >= 2):
        around = np.flatnonzero(linked[third] & (buyers <= buyers[third]))
        pairs, closeness, links = np.ix_(around, around), correlation[third, around], excess.customers[third, around]
        partial = sign[pairs] * (excess.customers[pairs] - np.outer(links, links) / excess.weight[third])
        explains = linked[pairs] & (np.minimum.outer(closeness, closeness) > correlation[pairs])
        left[pairs] = np.where(explains, partial.clip(0, left[pairs]), left[pairs])
    # The subtraction is linear and the effects are not, so a third that is the whole cause still leaves a quarter.
    return replace(excess, customers=sign * left * (left > np.abs(excess.customers) / 2))


def p_value(excess: Floats, variance: Floats) -> Floats:
    """A Poisson tail. It equals the normal one for common requirements, and unlike it stays honest for rare ones."""
    return np.where(variance > 0, np.minimum(1, 2 * scipy.special.gammainc(variance + np.abs(excess), variance)), 1.0)


def ratio(above: Floats | float, below: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
