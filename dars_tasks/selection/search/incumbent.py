"""The best selection so far and the bound on all others, which the searches for one request share."""

from collections.abc import Iterable
from math import inf

from ...domain.catalog import Bools
from ..request import Outcome, Request


class Incumbent:
    """The best admissible selection that any search has found for a request.

    Attributes:
        open_bound: An upper bound on the selections that are still to be searched.
        solver_bound: The highest bound that the solver has given for a part that it finished.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self.selected: Bools | None = None
        self.value = -inf
        self.open_bound = inf
        self.solver_bound = -inf

    @property
    def cutoff(self) -> float:
        """The value that a selection must exceed to matter. Up to it, the incumbent is within the allowed gap."""
        return self.value * (1 + self._request.settings.gap / 2)

    def offer(self, selected: Bools | None) -> bool:
        """Take the selection if it is admissible and better. Return whether it is admissible."""
        if selected is None or not self._request.admits(selected):
            return False
        value = self._request.value(selected)
        if value > self.value:
            self.selected = selected
            self.value = value
        return True

    def tighten(self, bound: float) -> None:
        """Record that no selection still to be searched is worth more than `bound`."""
        self.open_bound = min(self.open_bound, bound)

    def mark_proven(self) -> None:
        """Record that nothing is left to search."""
        self.tighten(-inf)

    def outcome(self) -> Outcome:
        """Return the incumbent with its bound, and whether the search is complete."""
        # Were a formulation ever to overrate a selection, the solver's bound would show as a gap, not pass for a proof.
        bound = max(self.cutoff, self.solver_bound, self.open_bound)
        return Outcome(self.selected, bound, self.open_bound <= self.cutoff)


def best_of(request: Request, selections: Iterable[Bools | None]) -> Bools | None:
    """Return the most valuable of the selections that are not None, and the first of equals."""
    found = [selected for selected in selections if selected is not None]
    return max(found, key=request.value, default=None)
