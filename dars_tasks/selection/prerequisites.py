"""Which requirements must come with which, directly or through other rules."""

from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats, Ints

Pairs = tuple[tuple[int, int], ...]


class Prerequisites:
    """The transitive closure of the constraint rows that say "this only with that".

    Attributes:
        rows: Marks the constraint rows that have that form, and so are accounted for here.
        matrix: Entry (i, j) says that no plan holds i without j. The diagonal is set.
        pairs: The few pairs of a requirement and its prerequisite that imply all the rest. They are ordered so that
            one pass over them follows any path.
    """

    def __init__(self, rules: csr_array, bounds: Floats) -> None:
        entries_per_row = np.diff(rules.indptr)
        self.rows: Bools = (entries_per_row == 2) & (rules.sum(axis=1) == 0) & (bounds == 0)
        entries = np.repeat(self.rows, entries_per_row)
        needing = tuple(rules.indices[entries & (rules.data > 0)].tolist())
        needed = tuple(rules.indices[entries & (rules.data < 0)].tolist())
        self.matrix, self.pairs = _closure_and_reduction(needing, needed, rules.shape[1])

    def of(self, selected: Bools) -> Bools:
        """Return the selection together with all that it needs."""
        return np.asarray(self.matrix[selected].any(axis=0))

    def dependents(self, selected: Bools) -> Bools:
        """Return the selection together with all that needs any of it."""
        return np.asarray(self.matrix[:, selected].any(axis=1))


@lru_cache(maxsize=2)  # every tier, step and branch of a run has the same
def _closure_and_reduction(needing: tuple[int, ...], needed: tuple[int, ...], size: int) -> tuple[Bools, Pairs]:
    """Return the transitive closure of a directed graph as a matrix, and its transitive reduction as pairs.

    Requirements that all need each other are first merged into one component, which makes the graph acyclic. In the
    pairs, a component's first member stands for it, and each other member is tied to that one both ways.
    """
    tails, heads = np.array([needing, needed], dtype=np.int64)
    count, component = _strong_components(tails, heads, size)
    crossing = component[tails] != component[heads]
    edges = component[tails[crossing]], component[heads[crossing]]
    graph = csr_array((np.ones(crossing.sum()), edges), (count, count))
    successors = {
        node: graph.indices[graph.indptr[node] : graph.indptr[node + 1]].tolist()
        for node in np.flatnonzero(np.diff(graph.indptr)).tolist()
    }
    order = list(TopologicalSorter(successors).static_order())
    rank = {node: position for position, node in enumerate(order)}
    _, first_member = np.unique(component, return_index=True)

    reaches = np.eye(count, dtype=bool)
    between_components = []
    for node in order:
        # Taking the nearest successor first shows which of the others are reached through it.
        for successor in sorted(successors.get(node, ()), key=rank.__getitem__, reverse=True):
            if not reaches[node, successor]:
                reaches[node] |= reaches[successor]
                between_components.append((int(first_member[node]), int(first_member[successor])))
    matrix = reaches[component][:, component]
    matrix.flags.writeable = False

    from_first = [(first, member) for member, first in enumerate(first_member[component].tolist()) if first != member]
    to_first = [(member, first) for first, member in from_first]
    return matrix, (*to_first, *reversed(between_components), *from_first)


def _strong_components(tails: Ints, heads: Ints, size: int) -> tuple[int, Ints]:
    """Return the number of strongly connected components of a directed graph, and each node's component."""
    sorter = TopologicalSorter[int]()
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        sorter.add(tail, head)
    try:
        sorter.prepare()
    except CycleError:
        from scipy.sparse.csgraph import connected_components  # it takes a tenth of a quick command to load

        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
        count, components = connected_components(graph, connection="strong")
        return count, components
    return size, np.arange(size)
