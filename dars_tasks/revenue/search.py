"""Searching for the packaging that gains most when the data are read cautiously.

The revenue is no linear function of the packaging, so no integer program finds it. Few packagings are all tried, which
proves the best. Among many, steepest-ascent hill climbing finds a good one.
"""

from collections.abc import Iterable, Sequence
from time import monotonic

import numpy as np

from ..domain.catalog import Bools
from ..domain.plan import Tier
from ..settings.selection import SelectionSettings
from .forecast import Forecaster
from .packagings import Found, Packagings

MOST_ENUMERATED = 5_000  # so many packagings take about two seconds to score
# A change is work, and a risk that no model sees. So each requirement that moves must gain this share of the revenue.
LEAST_GAIN_PER_MOVE = 0.002
# After all moves have been scored, the climb goes on among so many of the best until none of those gains.
_CANDIDATE_MOVES = 30
# Beside the other moves, each must gain more than so many standard deviations of its gain over the scenarios.
_MOVE_DEVIATIONS = 0.5


class PackagingSearch:
    """The searches of one run. They may differ in the tiers' limits and choices, and share what they have scored."""

    def __init__(self, forecaster: Forecaster, settings: SelectionSettings) -> None:
        self._forecaster = forecaster
        self._settings = settings
        self._today = forecaster.pricing.today[forecaster.rows]
        self._exists_today = np.array(forecaster.rows) < len(forecaster.pricing.accounts.tiers)
        self._cost_of_move = LEAST_GAIN_PER_MOVE * float(forecaster.pricing.bills.sum())
        self._merits: dict[bytes, float] = {}

    def best(self, tiers: Sequence[Tier], start: Bools | None = None, most_enumerated: int = MOST_ENUMERATED) -> Found:
        """Return the best packaging of these tiers. The climb begins at today's, and also at `start` if it may."""
        deadline = monotonic() + self._settings.time_limit
        packagings = Packagings(self._forecaster.pricing.problem, tiers, self._settings)
        nearest = packagings.nearest_to_today()
        if nearest.packaging is None:
            return nearest
        best = self._climb(packagings, nearest.packaging, deadline)
        if start is not None and packagings.admits(start):
            best = self._best_of(packagings, best, [self._climb(packagings, start, deadline)], deadline)
        everything = packagings.enumerate(most_enumerated)
        if everything is None:
            return Found(best, is_complete=False)
        best = self._best_of(packagings, best, everything, deadline)
        return Found(best, is_complete=monotonic() < deadline)

    def runners_up(self, tiers: Sequence[Tier], best: Bools, row: int, count: int) -> list[Bools]:
        """Return the best packagings near `best` that each give the tier in this row another selection."""
        packagings = Packagings(self._forecaster.pricing.problem, tiers, self._settings)
        bases = [best, *packagings.undone(best)]
        near = [*bases, *(packagings.after(base, move) for base in bases for move in packagings.moves(base))]
        near = [packaging for packaging in near if packagings.strands(packaging) <= packagings.strands(best)]
        by_selection = {best[row].tobytes(): best}
        for packaging in sorted(filter(packagings.admits, near), key=self.merit, reverse=True):
            by_selection.setdefault(packaging[row].tobytes(), packaging)
        return list(by_selection.values())[1 : count + 1]

    def merit(self, packaging: Bools) -> float:
        """Return what the search maximises: the cautious gain, less a cost for each requirement that moves."""
        key = packaging.tobytes()
        if key not in self._merits:
            moved = int((packaging != self._today)[self._exists_today].any(axis=0).sum())
            self._merits[key] = self._forecaster.cautious_gain(packaging) - self._cost_of_move * moved
        return self._merits[key]

    def _climb(self, packagings: Packagings, best: Bools, deadline: float) -> Bools:
        """Make moves while they gain. Then try to exchange each move made for another, and start over if that gains."""
        best = self._add_moves(packagings, best, deadline)
        while True:
            exchanged = []
            for undone in packagings.undone(best):
                exchanged.append(undone)
                if packagings.has_limits:  # without limits, no move stands in the way of another
                    exchanged += [packagings.after(undone, move) for move in packagings.moves(undone)]
            better = self._best_of(packagings, best, filter(packagings.admits, exchanged), deadline)
            if better is best:
                return best
            best = self._add_moves(packagings, better, deadline)

    def _add_moves(self, packagings: Packagings, best: Bools, deadline: float) -> Bools:
        """Make the best move for as long as one gains, with a candidate list that spares scoring them all each time."""
        candidates = list(packagings.moves(best))
        are_all = True
        while True:
            steps = [(move, packagings.after(best, move)) for move in candidates]
            steps = [(move, after) for move, after in steps if packagings.admits(after)]
            better = self._best_of(packagings, best, (after for _, after in steps), deadline)
            if monotonic() > deadline or (better is best and are_all):
                return better
            are_all = better is best
            if are_all:
                candidates = list(packagings.moves(best))
            else:
                steps.sort(key=lambda step: self.merit(step[1]), reverse=True)
                candidates = [move for move, _ in steps[:_CANDIDATE_MOVES]]
            best = better

    def _best_of(self, packagings: Packagings, best: Bools, others: Iterable[Bools], deadline: float) -> Bools:
        """Return `best`, unless one of the others that there is time for is better.

        To leave fewer requirements without what they need comes before any gain.
        """
        for packaging in others:
            if monotonic() > deadline:
                break
            fewer_stranded = packagings.strands(best) - packagings.strands(packaging)
            is_better = fewer_stranded == 0 and self.merit(packaging) > self.merit(best)
            if fewer_stranded > 0 or (is_better and self._each_move_gains(packagings, packaging)):
                best = packaging
        return best

    def _each_move_gains(self, packagings: Packagings, packaging: Bools) -> bool:
        """Tell whether each move that could be left out gains beside the others, and does not merely hedge them."""
        with_all = self._forecaster.by_scenario(packaging)
        for undone in packagings.undone(packaging):
            if packagings.admits(undone) and packagings.strands(undone) <= packagings.strands(packaging):
                gains = with_all - self._forecaster.by_scenario(undone)
                if gains.mean() <= _MOVE_DEVIATIONS * gains.std():
                    return False
        return True
