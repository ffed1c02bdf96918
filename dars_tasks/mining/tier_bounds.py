"""Noticing sales that are really the usage of accounts, each of which could use only what its tier holds."""

import numpy as np

from ..domain.catalog import Catalog, Ints
from ..domain.findings import Finding
from ..domain.purchases import Purchases
from .shuffle import shuffle

# So many customers show the pattern clearly, and take no time to shuffle.
_MOST_CUSTOMERS = 3_000
# A tier looks like a bound if it covers this share of all customers more than it covers in a shuffle. If customers
# choose freely and only big ones want what the tier lacks, the excess stays below that in simulated companies.
_CLEAR_EXCESS = 0.2
# A smaller tier looks like one if it covers this share more, and several times as many.
_LEAST_EXCESS = 0.08
_LEAST_RATIO = 4
# Either way the excess must be so many standard deviations of a count.
_LEAST_DEVIATIONS = 4


def bounded_sales_warnings(catalog: Catalog, purchases: Purchases) -> list[Finding]:
    """Warn if there is no table of accounts, and far more customers stay within one of today's tiers than by chance.

    Chance is a shuffle that keeps each customer's number of requirements and each requirement's number of buyers.
    """
    if purchases.accounts is not None or not catalog.today or not purchases.matrix.nnz:
        return []
    random = np.random.default_rng(0)
    customers = np.flatnonzero(np.diff(purchases.matrix.indptr))
    if len(customers) > _MOST_CUSTOMERS:
        customers = np.sort(random.choice(customers, _MOST_CUSTOMERS, replace=False))
    sample = Purchases(purchases.matrix[customers])
    observed = _covered(catalog, sample)
    by_chance = _covered(catalog, shuffle(sample, random))

    excess = observed - by_chance
    least_share = np.where(observed >= _LEAST_RATIO * by_chance, _LEAST_EXCESS, _CLEAR_EXCESS)
    is_bound = excess >= np.maximum(least_share * len(customers), _LEAST_DEVIATIONS * np.sqrt(by_chance + 1))
    exact = _exact_matches(catalog, sample)
    if is_bound.any():
        tier = int(np.argmax(excess * is_bound))
        evidence = (
            f"{observed[tier] / len(customers):.0%} of the customers have nothing beyond '{list(catalog.today)[tier]}'"
            f", where chance would give {by_chance[tier] / len(customers):.0%}"
        )
    elif exact > len(customers) / 2:
        evidence = f"{exact / len(customers):.0%} of the customers have exactly what a tier holds"
    else:
        return []
    message = (
        f"The sales look bounded by today's tiers: {evidence}. If customers can use only what their tier holds, then "
        "packaging passes for dependency, and a gated feature looks unwanted. Give each customer's tier in [accounts], "
        "from your billing export, and what they use as [sales]."
    )
    return [Finding("warning", "bounded_by_tiers", message)]


def _covered(catalog: Catalog, purchases: Purchases) -> Ints:
    """Count for each of today's tiers the customers who have nothing beyond it."""
    sizes = np.diff(purchases.matrix.indptr)
    return np.array([np.count_nonzero(_within(purchases, held) == sizes) for held in catalog.today.values()])


def _exact_matches(catalog: Catalog, purchases: Purchases) -> int:
    """Count the customers who have all of a tier of several requirements, and nothing else."""
    sizes = np.diff(purchases.matrix.indptr)
    matches = np.zeros(len(sizes), dtype=bool)
    for held in catalog.today.values():
        if len(held) > 1:
            matches |= (_within(purchases, held) == sizes) & (sizes == len(held))
    return int(matches.sum())


def _within(purchases: Purchases, held: tuple[int, ...]) -> Ints:
    """Count for each customer how many of these requirements they have."""
    return np.asarray(np.diff(purchases.matrix[:, list(held)].indptr), dtype=np.int64)
