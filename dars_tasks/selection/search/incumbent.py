"""The best plan so far and the bound on all others, which the searches for one request share."""

from math import inf

from ...domain.catalog import Bools
from ..request import Outcome, Request


class Incumbent:
    def __init__(self, request: Request) -> None:
        self._request = request
        self.selected: Bools | None = None
        self.value = -inf
        self.open_bound = inf  # on the plans still to be searched
        self.solver_bound = -inf  # the highest of the parts that the solver has finished

    @property
    def cutoff(self) -> float:
        """Plans worth no more than this are within the gap of the best so far."""
        return self.value * (1 + self._request.settings.gap / 2)

    def offer(self, selected: Bools | None) -> bool:
        """Takes the selection if it is admissible and better. Returns whether it is admissible."""
        if selected is None or not self._request.admits(selected):
            return False
        if (value := self._request.value(selected)) > self.value:
            self.selected, self.value = selected, value
        return True

    def tighten(self, bound: float) -> None:
        self.open_bound = min(self.open_bound, bound)

    def outcome(self) -> Outcome:
        # Were a model ever to overrate a plan, the solver's bound would show as a gap and not pass for a proof.
        bound = max(self.cutoff, self.solver_bound, self.open_bound)
        return Outcome(self.selected, bound, self.open_bound <= self.cutoff)
