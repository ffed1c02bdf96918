"""Which requirements must come with which, through any chain of rules."""

from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats, Ints


class Prerequisites:
    """Reads the rows that say "this only with that" and closes them under chaining."""

    def __init__(self, rules: csr_array, bounds: Floats) -> None:
        # The rows that this class accounts for.
        self.rows: Bools = (np.diff(rules.indptr) == 2) & (rules.sum(axis=1) == 0) & (bounds == 0)
        entries = np.repeat(self.rows, np.diff(rules.indptr))
        tails, heads = (tuple(rules.indices[entries & side].tolist()) for side in (rules.data > 0, rules.data < 0))
        # Entry (i, j) of the matrix: no plan holds i without j. The diagonal is set. The links are the few pairs of a
        # requirement and its prerequisite that imply all the rest, ordered so that one pass follows any chain.
        self.matrix, self.links = _closed(tails, heads, rules.shape[1])

    def of(self, selected: Bools) -> Bools:
        """The selection with all that it needs."""
        return np.asarray(self.matrix[selected].any(axis=0))

    def dependents(self, selected: Bools) -> Bools:
        """The selection with all that needs any of it."""
        return np.asarray(self.matrix[:, selected].any(axis=1))


@lru_cache(maxsize=2)  # every tier, step and branch of a run has the same
def _closed(needing: tuple[int, ...], needed: tuple[int, ...], size: int) -> tuple[Bools, tuple[tuple[int, int], ...]]:
    tails, heads = np.array([needing, needed], dtype=np.int64)
    count, cycle = _cycles(tails, heads, size)
    crossing = cycle[tails] != cycle[heads]
    graph = csr_array((np.ones(crossing.sum()), (cycle[tails[crossing]], cycle[heads[crossing]])), (count, count))
    successors = {
        node: graph.indices[graph.indptr[node] : graph.indptr[node + 1]].tolist()
        for node in np.flatnonzero(np.diff(graph.indptr)).tolist()
    }
    order = list(TopologicalSorter(successors).static_order())
    rank = {node: position for position, node in enumerate(order)}
    reach = np.eye(count, dtype=bool)
    _, leader = np.unique(cycle, return_index=True)
    followers = [(int(leader[cycle[i]]), i) for i in range(size) if leader[cycle[i]] != i]
    links = []
    for node in order:
        for successor in sorted(successors.get(node, ()), key=rank.__getitem__, reverse=True):
            if not reach[node, successor]:
                reach[node] |= reach[successor]
                links.append((int(leader[node]), int(leader[successor])))
    matrix = reach[cycle][:, cycle]
    matrix.flags.writeable = False
    return matrix, (*((follower, first) for first, follower in followers), *links[::-1], *followers)


def _cycles(tails: Ints, heads: Ints, size: int) -> tuple[int, Ints]:
    """How many groups there are whose members all need each other, and each requirement's group."""
    sorter = TopologicalSorter[int]()
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        sorter.add(tail, head)
    try:
        sorter.prepare()
    except CycleError:
        from scipy.sparse.csgraph import connected_components  # it takes a tenth of a quick command to load

        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
        count, groups = connected_components(graph, connection="strong")
        return count, groups
    return size, np.arange(size)
