"""A shuffle of the purchases that destroys every dependency, by curveball trades (Strona and others, 2014).

In a trade, two customers pool what only one of them has, and deal it out again. So each keeps their number of
requirements, and each requirement its number of buyers. In a round, all customers trade at once: each gets a *slot*,
and those in slots 2n and 2n + 1 are pair n.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Ints
from ..domain.purchases import Purchases, split_groups
from .strata import comparable_groups, representatives

# On public data, no dependency is left after 6 rounds.
_ROUNDS = 12
# The distance between segments in the sort key. No size or random noise moves a customer that far.
_SEGMENT_DISTANCE = 1_000
# The bits of a packed sort key, which must fit a signed 64-bit integer.
_KEY_BITS = 62


def shuffle(purchases: Purchases, random: np.random.Generator) -> Purchases:
    """Return the purchases after several rounds of trades.

    Customers trade within their segment, and accounts within their tier. What is sold together is traded as one.
    """
    groups = comparable_groups(purchases)
    packages = purchases.packages
    if packages is not None and purchases.accounts is None:
        if packages.are_tiers:
            groups = split_groups(groups, packages.owned[:, packages.holds_several])
        packages = replace(packages, owned=_shuffle_matrix(packages.owned, groups, random))
        matrix = packages.owned @ packages.grants
        matrix.sort_indices()
        return replace(purchases, matrix=matrix, packages=packages)
    traded, column_of = np.unique(representatives(purchases), return_inverse=True)
    return replace(purchases, matrix=_shuffle_matrix(purchases.matrix[:, traded], groups, random)[:, column_of])


def _shuffle_matrix(matrix: csr_array, groups: Ints, random: np.random.Generator) -> csr_array:
    """Let the rows of each group trade their columns."""
    sizes = np.diff(matrix.indptr)
    traders = np.flatnonzero(sizes)
    segments = groups[traders]
    # A big customer who trades with a small one keeps nearly everything, so partners are mostly of a size.
    sort_key = segments * _SEGMENT_DISTANCE + np.log(sizes[traders])
    # Two empty slots follow each segment, so that no pair spans two segments.
    empty_slots_before = 2 * segments

    # These two have an entry per purchase.
    owners = np.repeat(np.arange(len(traders)), sizes[traders])
    requirements = matrix.indices.astype(np.int64)
    for _ in range(_ROUNDS):
        order = np.argsort(random.normal(sort_key))
        slot_of_trader = np.empty(len(traders), dtype=np.int64)
        slot_of_trader[order] = np.arange(len(traders)) + empty_slots_before[order]
        trader_in_slot = np.zeros(slot_of_trader.max(initial=0) + 1, dtype=np.int64)
        trader_in_slot[slot_of_trader] = np.arange(len(traders))
        slots, requirements = _trade(slot_of_trader[owners], requirements, matrix.shape[1].bit_length(), random)
        owners = trader_in_slot[slots]
    return csr_array((np.ones(len(requirements), dtype=bool), (traders[owners], requirements)), shape=matrix.shape)


def _trade(slots: Ints, requirements: Ints, requirement_bits: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Let every pair trade once. Each purchase is given, and returned, as its owner's slot and its requirement.

    Sort keys are packed into one integer, since sorting numbers is several times quicker than sorting by several keys.
    """
    requirement_mask = (1 << requirement_bits) - 1

    # Sort by (pair, requirement, partner), where the partner is the last bit of the slot.
    pair_and_requirement = ((slots >> 1) << requirement_bits) | requirements
    keys = np.sort((pair_and_requirement << 1) | (slots & 1))
    partners = keys & 1
    pair_and_requirement = keys >> 1
    pairs = pair_and_requirement >> requirement_bits
    requirements = pair_and_requirement & requirement_mask

    # What both partners have is now adjacent, and stays out of the pool.
    same_as_next = pair_and_requirement[1:] == pair_and_requirement[:-1]
    pooled = np.ones(len(keys), dtype=bool)
    pooled[1:] &= ~same_as_next
    pooled[:-1] &= ~same_as_next

    # Sorting by (pair, random number) permutes each pair's pool, while the partners stay in place.
    random_bits = _KEY_BITS - requirement_bits - int(pairs.max(initial=0)).bit_length()
    draws = random.integers(1 << random_bits, size=np.count_nonzero(pooled))
    pair_and_draw = (pairs[pooled] << random_bits) | draws
    requirements[pooled] = np.sort((pair_and_draw << requirement_bits) | requirements[pooled]) & requirement_mask
    return (pairs << 1) | partners, requirements
