"""Purchases with every dependency destroyed, by curveball trades (Strona and others, 2014).

Two customers pool what only one of them has, and deal it out again. So each keeps their number of requirements, and
each requirement its number of buyers. In a round, all customers trade at once, in pairs.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Ints
from ..domain.purchases import Purchases
from .strata import pooled_segments, representatives

_ROUNDS = 12  # on public data, no dependency is left after 6
_SEGMENTS_APART = 1_000  # in rank: further than any size or luck moves a customer


def shuffle(purchases: Purchases, random: np.random.Generator) -> Purchases:
    """Customers trade within their segment, and what is only sold together is traded as one."""
    traded, column = np.unique(representatives(purchases), return_inverse=True)
    matrix = purchases.matrix[:, traded]
    sizes, segments = np.diff(matrix.indptr), pooled_segments(purchases)
    active = np.flatnonzero(sizes)
    bits = len(traded).bit_length()
    owners, items = np.repeat(np.arange(len(active)), sizes[active]), matrix.indices.astype(np.int64)
    # A big customer who trades with a small one keeps nearly everything, so partners are mostly of a size.
    rank, gaps = segments[active] * _SEGMENTS_APART + np.log(sizes[active]), 2 * segments[active]
    for _ in range(_ROUNDS):
        order = np.argsort(random.normal(rank))
        seats = np.empty(len(active), dtype=np.int64)
        seats[order] = np.arange(len(active)) + gaps[order]  # two seats apart from the next segment
        taken, items = _trade(seats[owners], items, bits, random)
        seated = np.zeros(seats.max(initial=0) + 1, dtype=np.int64)
        seated[seats] = np.arange(len(active))
        owners = seated[taken]
    dealt = csr_array((np.ones(len(items), dtype=bool), (active[owners], items)), shape=matrix.shape)
    return replace(purchases, matrix=dealt[:, column])


def _trade(seats: Ints, items: Ints, bits: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """The purchases, as seats and items, after those at seats 2n and 2n + 1 have traded.

    Fields are packed into one number, since sorting numbers is several times quicker than sorting by keys.
    """
    mask = (1 << bits) - 1
    packed = np.sort(((seats >> 1 << bits | items) << 1) | (seats & 1))
    held, tables = packed >> 1, packed >> (bits + 1)
    twice = held[1:] == held[:-1]
    pooled = np.ones(len(held), dtype=bool)
    pooled[1:] &= ~twice
    pooled[:-1] &= ~twice
    items = held & mask
    luck = 62 - bits - int(tables.max(initial=0)).bit_length()
    draws = random.integers(1 << luck, size=np.count_nonzero(pooled))
    items[pooled] = np.sort((tables[pooled] << luck | draws) << bits | items[pooled]) & mask
    return tables << 1 | (packed & 1), items
