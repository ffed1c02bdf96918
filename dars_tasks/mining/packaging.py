"""Telling packaging from dependency: two requirements that the seller put together are no choice of the customers."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..domain.catalog import Bools
from ..domain.purchases import Packages, Purchases
from ..settings.mining import DependencySettings
from .counts import Counts, count_pairs
from .lost_buyers import lost_buyers
from .significance import pair_statistics

# Accounts chose their tier for its features, so within a tier those look like faint rivals, and the features that big
# accounts want look faintly linked. Thousands of accounts make that significant. In simulated companies such pairs
# stay below these shares of lost buyers, and so a dependency among accounts must reach them.
_LEAST_NEED = 0.3
_LEAST_RIVALRY = 0.2


@dataclass(frozen=True, eq=False)
class Credible:
    """The ordered pairs for which a mined dependency of each sign would be more than packaging."""

    positive: Bools
    negative: Bools

    @classmethod
    def of(cls, strengths: pl.DataFrame, size: int) -> "Credible":
        """Mark each of these dependencies under its own sign, and no other pair."""
        signs = np.zeros((size, size))
        signs[strengths["requirement"].to_numpy(), strengths["depends_on"].to_numpy()] = strengths["strength"]
        return cls(signs > 0, signs < 0)

    def filter(self, strengths: pl.DataFrame) -> pl.DataFrame:
        """Return the credible ones of these dependencies."""
        pairs = strengths["requirement"].to_numpy(), strengths["depends_on"].to_numpy()
        is_positive = strengths["strength"].to_numpy() > 0
        return strengths.filter(np.where(is_positive, self.positive[pairs], self.negative[pairs]))


def credible_pairs(
    purchases: Purchases, counts: Counts, settings: DependencySettings, lost_shares: pl.DataFrame | None = None
) -> Credible | None:
    """Return the pairs that packaging does not account for, or None if there is no packaging to heed.

    `lost_shares` is the result of the measure "lost_buyers", if that is at hand.
    """
    size = len(counts.buyers)
    credible = None
    if purchases.accounts is not None:
        if lost_shares is None:
            lost_shares = lost_buyers(purchases, counts, settings)
        strong = lost_shares.remove(pl.col("lost_share").is_between(-_LEAST_RIVALRY, _LEAST_NEED, closed="none"))
        credible = Credible.of(strong.rename({"lost_share": "strength"}), size)
    if purchases.packages is not None:
        by_package = _between_packages(purchases, purchases.packages, settings)
        credible = credible_to_both(credible, by_package)
    for group in purchases.together:
        credible = credible or Credible(np.ones((size, size), dtype=bool), np.ones((size, size), dtype=bool))
        credible.positive[np.ix_(group, group)] = False
        credible.negative[np.ix_(group, group)] = False
    return credible


def credible_to_both(one: Credible | None, other: Credible | None) -> Credible | None:
    """Return the pairs that both leave credible. None leaves all."""
    if one is None or other is None:
        return one or other
    return Credible(one.positive & other.positive, one.negative & other.negative)


def _between_packages(purchases: Purchases, packages: Packages, settings: DependencySettings) -> Credible:
    """Mine the packages themselves, and credit a pair only with what links a package of one to a package of the other.

    A package that holds both of the pair is no evidence. A pair that is only ever sold singly needs none, unless the
    packages are tiers: their sizes then disturb the strata of all pairs.
    """
    bought = Purchases(packages.owned, purchases.segment, purchases.segments)
    counts = count_pairs(bought)
    grants = packages.grants.toarray()
    if settings.measure == "lost_buyers":
        strengths = lost_buyers(bought, counts, settings).rename({"lost_share": "strength"})
    else:
        if not packages.overlap:  # these are the tables of the requirements, whose tests are corrected already
            settings = settings.model_copy(update={"correction": "none"})
        strengths = pair_statistics(counts, settings).filter("significant").rename({"observed_eells": "strength"})
    linked = Credible.of(strengths, len(counts.buyers))

    holds_several = packages.holds_several
    if packages.are_tiers:
        is_evidence = np.outer(~holds_several, ~holds_several)  # a link with a tier points to none of its features
        needs_none = np.zeros((grants.shape[1], grants.shape[1]), dtype=bool)
    else:
        # Packages of which nobody has two are alternatives by design. That does not make rivals of what they hold.
        is_evidence = ~np.outer(holds_several, holds_several) | (counts.joint > 0)
        sold_singly = ~grants[holds_several].any(axis=0)
        needs_none = np.outer(sold_singly, sold_singly)
    return Credible(
        needs_none | _by_requirement(linked.positive & is_evidence, grants),
        needs_none | _by_requirement(linked.negative & is_evidence, grants),
    )


def _by_requirement(linked: Bools, grants: Bools) -> Bools:
    """Turn links between packages into links between what only the one holds and what only the other holds."""
    size = grants.shape[1]
    pairs = np.zeros((size, size), dtype=bool)
    for package in np.flatnonzero(linked.any(axis=1)):
        others = grants[linked[package]]
        for requirement in np.flatnonzero(grants[package]):
            pairs[requirement] |= others[~others[:, requirement]].any(axis=0) & ~grants[package]
    return pairs
