"""Influence: the strongest positive chain of dependencies less the strongest negative one.

A chain is as strong as its weakest link, its sign is the product of its links' signs, and it may revisit a
requirement. So the chains are the max-min closure of a graph with two nodes per requirement, one per sign.
"""

from dataclasses import dataclass

import numpy as np

from ..catalog import Floats

_BATCH = 512


@dataclass(frozen=True, eq=False)
class Influence:
    """Entry (i, j) is about how the value of i depends on j. The diagonals are 0."""

    positive: Floats
    negative: Floats

    @property
    def net(self) -> Floats:
        return self.positive - self.negative


def direct(strength: Floats) -> Influence:
    """Influence without chains."""
    return Influence(np.maximum(strength, 0), np.maximum(-strength, 0))


def close(strength: Floats) -> Influence:
    """Insert the links strongest first: the link that first joins two nodes is their best chain's weakest."""
    size = len(strength)
    tails, heads = np.nonzero(strength)
    order = np.argsort(-np.abs(strength[tails, heads]))
    tails, heads = tails[order], heads[order]
    signed = strength[tails, heads]
    heads = heads + size * (signed < 0)  # node j + size is j, reached with a negative sign

    reaches = np.eye(2 * size, dtype=np.bool_)
    chains = np.zeros((size, 2 * size))
    for start in range(0, len(signed), _BATCH):
        batch = slice(start, start + _BATCH)
        # Nearly all the weaker links add nothing, and a batch of them is passed over in one step.
        for link in start + np.flatnonzero(~reaches[tails[batch], heads[batch]]):
            tail, head = tails[link], heads[link]
            for source, target in ((tail, head), (tail + size, (head + size) % (2 * size))):
                if reaches[source, target]:
                    continue
                # Whatever reached the target already, or was reached from the source, gains nothing.
                upstream = np.flatnonzero(reaches[:, source] & ~reaches[:, target])
                downstream = np.flatnonzero(reaches[target] & ~reaches[source])
                reaches[np.ix_(upstream, downstream)] = True
                block = np.ix_(upstream[upstream < size], downstream)
                chains[block] = np.maximum(chains[block], abs(signed[link]))
    positive, negative = chains[:, :size].copy(), chains[:, size:].copy()
    np.fill_diagonal(positive, 0)
    np.fill_diagonal(negative, 0)
    return Influence(positive, negative)
