"""The share of a requirement's buyers that another accounts for, among like customers. docs/method.md derives it."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from ..domain.catalog import Floats, Ints
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .counts import Counts
from .excess import Excess, beyond_third_causes, find_excess, p_value, ratio
from .significance import critical_p_value
from .strata import representatives, stratify

_EITHER_WAY = 0.5  # what is kept of a share where the other side of the pair is as likely to be the one that gives way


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
    odds = counts.buyers[other] / counts.buyers[own]
    share = (ratio(excess.customers[own, other], excess.weight[other]).clip(-1, 1) * odds).clip(-1, 1)
    # The test's own error is too small for a strong link between rare requirements, and the table's for small strata.
    error = ratio(np.sqrt(excess.variance[own, other]), excess.weight[other]) * odds
    margin = ndtri((1 + confidence) / 2) * np.maximum(error, _table_error(counts, own, other))
    low, high = (share - margin).clip(-1, 1), (share + margin).clip(-1, 1)
    # Sales cannot tell which needs which, but what needs another is seldom the commoner of the two.
    likely = (share > 0) & (odds >= 1)
    return {
        "lost_share": np.where(likely, share, _EITHER_WAY * share),
        "lost_low": np.where(share < 0, low, np.where(likely, np.maximum(low, 0), 0)),
        "lost_high": np.where(share > 0, high, 0),
    }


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
