"""The textbook closure of the two-sign graph: the tests' reference and the benchmark's baseline."""

import numpy as np


def floyd_warshall(strength):
    """Return the strongest positive and the strongest negative chain of each pair."""
    size = len(strength)
    plus, minus = np.maximum(strength, 0), np.maximum(-strength, 0)
    graph = np.block([[plus, minus], [minus, plus]])
    through = np.empty_like(graph)
    for node in range(2 * size):
        np.minimum(graph[:, node, None], graph[node], out=through)
        np.maximum(graph, through, out=graph)
    off_diagonal = 1 - np.eye(size)
    return graph[:size, :size] * off_diagonal, graph[:size, size:] * off_diagonal
