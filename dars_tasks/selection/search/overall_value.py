"""What the searches for one request's best overall value share, and the fallback for when time runs out."""

from math import inf
from time import monotonic

from ...domain.catalog import Bools
from ..constraints import Fixing
from ..models.conditions import Rankings, rank_conditions
from ..request import Request
from ..solver.backend import check_deadline
from .heuristics import GRACE_SECONDS, greedy, knapsack_bound, overtime_deadline
from .incumbent import Incumbent
from .tabu import TabuSearch


class OverallValueSearch:
    """The incumbent, the rankings and the tabu search of one request for the method `dars`."""

    def __init__(self, request: Request, fixing: Fixing, start: Bools | None) -> None:
        self.request = request
        self.fixing = fixing
        self.incumbent = Incumbent(request)
        self.incumbent.offer(start)
        if any(tier.max_changes is not None for tier in request.tiers):
            self.incumbent.offer(request.today)
        self.incumbent.tighten(knapsack_bound(request.constraints, request.gains * fixing.allowed))
        self._rankings: Rankings | None = None
        self._tabu: TabuSearch | None = None
        # The seconds that ranking took. No step that cannot be interrupted takes much longer.
        self._step_seconds = 0.0

    def prepare(self, rankings: Rankings | None = None) -> Rankings:
        """Rank the conditions, unless rankings are given, and tighten the bound by them.

        Raises `OutOfTimeError` if too little time is left for a search.
        """
        request = self.request
        started = monotonic()
        if rankings is None:
            # Rankings that take half of the time leave too little for anything that needs them.
            halfway = (started + request.deadline) / 2
            rankings = rank_conditions(request, self.fixing, halfway)
        self._rankings = rankings
        self._step_seconds = monotonic() - started
        self.incumbent.tighten(knapsack_bound(request.constraints, rankings.most_gain))
        check_deadline(request.deadline - self._step_seconds)
        return rankings

    def tabu(self) -> TabuSearch:
        """Return the tabu search, which is set up on first use. `prepare` must have come before."""
        assert self._rankings is not None
        if self._tabu is None:
            self._tabu = TabuSearch(self.request, self.fixing, self._rankings)
        return self._tabu

    def improve_in_overtime(self) -> None:
        """Improve the incumbent by heuristics for a moment, after the exact search has ended without a proof."""
        request, incumbent = self.request, self.incumbent
        # A solver that fails may do so long before the deadline, and the rest of the time is not for heuristics.
        until = min(overtime_deadline(request), monotonic() + 2 * self._step_seconds + GRACE_SECONDS)
        if incumbent.selected is None or (self._tabu is None and monotonic() < until):
            gains = request.gains if self._rankings is None else self._rankings.most_gain
            incumbent.offer(greedy(request, self.fixing, gains))

        latest_start = until
        if self._tabu is None:
            latest_start -= self._step_seconds  # for setting it up
        if self._rankings is None or monotonic() >= latest_start:
            return
        start = self.fixing.allowed if incumbent.selected is None else incumbent.selected
        incumbent.offer(self.tabu().improve(start, until))
        incumbent.offer(self.tabu().explore(start, inf, until))
