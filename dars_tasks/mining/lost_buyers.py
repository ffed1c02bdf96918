"""The share of a requirement's buyers that another accounts for, among like customers. docs/method.md derives it."""

import numpy as np
import polars as pl
import scipy  # which loads `special` at its first use

from ..domain.catalog import Catalog, Floats, Ints
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .counts import Counts
from .excess import Excess, beyond_third_causes, find_excess, p_value, ratio
from .model import pair_matrix
from .significance import critical_p_value
from .strata import representatives, stratify

_DOUBT = 3  # how fast belief in a need falls as what has it grows commoner than what it needs: by half at 26% commoner
_GIVING_WAY = 0.75  # of a rival's full loss: midway between both giving way, and one of the two


def lost_buyers(purchases: Purchases, counts: Counts, settings: DependencySettings) -> pl.DataFrame:
    """A row per ordered pair that is linked: its p-value, and the share with its interval."""
    # What everyone has, or what comes with something else, is no choice and does not make a customer any bigger.
    first = representatives(purchases)
    counted = np.unique(first[counts.varying])
    among = Counts(counts.customers, counts.joint[np.ix_(counted, counted)])
    excess = find_excess(among.joint, stratify(purchases, counted))

    upper = np.triu_indices(len(counted), 1)
    p_values = p_value(excess.customers[upper], excess.variance[upper])
    critical = critical_p_value(p_values, settings)
    linked = np.zeros(among.joint.shape, dtype=bool)
    linked[upper] = p_values <= critical
    linked |= linked.T
    excess = beyond_third_causes(excess, linked, among.buyers)

    own, other = np.nonzero(linked)
    links = pl.DataFrame(
        {
            "own": counted[own],
            "other": counted[other],
            "p_value": p_value(excess.customers[own, other], excess.variance[own, other]),
            **_shares(excess, among, own, other, settings.confidence),
        }
    ).filter(pl.col("p_value") <= critical)
    for side, name in (("own", "requirement"), ("other", "depends_on")):
        links = links.join(pl.DataFrame({side: first, name: np.arange(len(first))}), on=side).drop(side)
    return links


def _shares(excess: Excess, counts: Counts, own: Ints, other: Ints, confidence: float) -> dict[str, Floats]:
    extra, odds = excess.customers[own, other], counts.buyers[other] / counts.buyers[own]
    # Of those who have both, extra / at_risk would go: one less the inverse of the Mantel-Haenszel risk ratio. Among
    # rivals few have both, so there the Eells measure, extra / weight, is the steadier.
    at_risk = excess.usual[own, other] + extra * excess.lacking[own, other]
    scale = np.where(extra > 0, at_risk, excess.weight[other])
    exposed = np.where(extra > 0, counts.joint[own, other] / counts.buyers[own], odds)
    share = ratio(extra, scale).clip(-1, 1) * exposed
    # The test's own error is too small for a strong link between rare requirements, and the table's for small strata.
    error = ratio(np.sqrt(excess.variance[own, other]), scale) * exposed
    margin = scipy.special.ndtri((1 + confidence) / 2) * np.maximum(error, _table_error(counts, own, other))
    low, high = share - margin, np.minimum(share + margin, 1)
    # Sales cannot tell which side gives way, but what needs another is seldom much the commoner. Where the share is
    # cut for that reason, the interval spans both readings: no loss, and all of it.
    rival = share < 0
    # A rare requirement would seem to lose many times its buyers to a common one that only suits other customers.
    taken = _of_all_who_would_buy(np.maximum(share * _GIVING_WAY, -1))
    return {
        "lost_share": np.where(rival, taken, share * np.minimum(odds, 1) ** _DOUBT),
        "lost_low": np.where(rival, _of_all_who_would_buy(low), np.where(odds >= 1, np.maximum(low, 0), 0)),
        "lost_high": np.where(share > 0, high, 0),
    }


def _of_all_who_would_buy(share: Floats) -> Floats:
    """Those whom a rival takes are missing from the buyers, so they are added to what they are a share of."""
    return ratio(share, 1 + np.abs(share))


def count_switchers(catalog: Catalog, counts: Counts, dependencies: pl.DataFrame) -> Floats:
    """How many more customers would buy each requirement if its strongest rival were not on offer."""
    taken = -pair_matrix(dependencies.filter(pl.col("lost_share") < 0), "lost_share", len(catalog)).min(axis=1)
    switchers = np.minimum(counts.buyers * taken / (1 - taken), counts.customers - counts.buyers)
    return np.where(np.isnan(catalog.stated_probability), switchers + 0.0, 0)  # adding 0 clears the sign of -0


def _table_error(counts: Counts, own: Ints, other: Ints) -> Floats:
    """The standard error of the attributable fraction in the plain table of the pair, by the delta method."""
    together = counts.joint[own, other]
    both, own_only, other_only = (cell + 0.5 for cell in (together, *(counts.buyers[[own, other]] - together)))
    customers = counts.customers + 2
    neither = customers - both - own_only - other_only
    staying = own_only * customers / ((own_only + neither) * (both + own_only))
    variance = (other_only + (1 - staying) * (both + neither)) / (customers * own_only)
    error: Floats = staying * np.sqrt(np.maximum(variance, 0))
    return error
