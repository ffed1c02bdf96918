"""The loop of best-first branch and bound, which the searches for a ladder and for overall value share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from heapq import heappop, heappush
from typing import Generic, TypeVar

Node = TypeVar("Node")


class BestFirstSearch(ABC, Generic[Node]):
    """Best-first branch and bound. A subclass says what a node is, how promising it is and how it is expanded.

    Of equally promising nodes the newest is expanded first, so that the search dives and finds a selection soon.
    """

    def __init__(self) -> None:
        # A min-heap of (negated priority, negated arrival number, node).
        self._heap: list[tuple[tuple[float, ...], int, Node]] = []
        self._arrivals = 0

    def run(self, roots: Iterable[Node]) -> bool:
        """Expand the most promising node until none can improve the answer. Return False if it gave up before."""
        self._add(roots)
        while self._heap and self.can_improve(self._heap[0][-1]):
            if self.should_give_up():
                return False
            *_, node = heappop(self._heap)
            self._add(self.expand(node))
        return True

    @abstractmethod
    def priority(self, node: Node) -> tuple[float, ...]:
        """Return the node's upper bound, followed by anything that breaks ties. The highest is expanded first."""

    @abstractmethod
    def can_improve(self, node: Node) -> bool:
        """Return whether the most promising open node may hold a better answer than the one in hand."""

    @abstractmethod
    def expand(self, node: Node) -> Iterable[Node]:
        """Work on the node, and return the nodes that cover whatever of it is still open."""

    def should_give_up(self) -> bool:
        """Return whether to stop without a proof. It is asked before each expansion."""
        return False

    def open_nodes(self) -> list[Node]:
        """Return the nodes that wait to be expanded, in no particular order."""
        return [node for *_, node in self._heap]

    def next_node(self) -> Node | None:
        """Return the most promising of the nodes that wait, or None if there is none."""
        if not self._heap:
            return None
        return self._heap[0][-1]

    def _add(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self._arrivals += 1
            key = tuple(-part for part in self.priority(node))
            heappush(self._heap, (key, -self._arrivals, node))
