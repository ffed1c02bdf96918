"""A roadmap from shortlists of products for each release, which are far quicker to search than all releases at once.

See "How it is solved" in docs/roadmap.md.
"""

from contextlib import suppress
from math import inf

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing
from ..request import Outcome, Request
from ..search.heartbeat import heartbeat
from ..solver.backend import OutOfTimeError
from .beam_search import Lister, Shortlist
from .duals import price
from .mini_bucket import WIDEST
from .prefix_dp import Beginnings

# How many partial products each round keeps at a time, as far as so many cells allow.
WIDTHS = (128, 512, 2048, 8192, 32768, 131072, 262144)
_MOST_CELLS = 1 << 26
_PAIRS_PER_WIDTH = 200
# From this width on, no roadmap yet or a bound far above the relaxation's means that longer lists will not help.
_TELLING = 2048
# As shares of the objective: more than the rounding of any sum here, the weight of expected value in a tie, and the
# finest gap that leaves room for both.
_NOISE = 1e-11
_TIE = 1e-9
_FINEST_GAP = 1e-7


def suits(request: Request, fixing: Fixing) -> bool:
    """Whether there are several releases, sparse links, and nothing else that ties requirements to each other."""
    undecided = fixing.free.reshape(len(request.tiers), -1).any(axis=0)
    links = int(np.count_nonzero(request.problem.influence[np.ix_(undecided, undecided)])) * (request.method == "dars")
    return (
        len(request.tiers) > 1
        and links < WIDEST * int(undecided.sum())
        and request.method != "increase_decrease"
        and request.risk_limit is None
        and request.settings.formulation != "paper"
        and request.settings.gap >= _FINEST_GAP
    )


def by_shortlists(request: Request, fixing: Fixing, start: Bools | None) -> Outcome:
    """Unfinished if the lists grow too long, or time runs out."""
    best, bound = start, inf
    gains, gap = _objective(request)

    def worth(selected: Bools | None) -> float:
        return -inf if selected is None else request.value(selected) + float((gains - request.gains) @ selected)

    with heartbeat(request, lambda: (worth(best), bound)), suppress(OutOfTimeError):
        prices = price(request, fixing)
        if prices.estimate == inf:  # most likely there is no roadmap, which the solver proves best
            return Outcome(best, bound, False)
        shortlists = _Shortlists([Lister(request, place, fixing, gains, prices) for place in range(len(request.tiers))])
        charged = np.abs(prices.tilt).sum() + prices.of_limits @ request.constraints.capacity
        noise = _NOISE * float(gains @ fixing.allowed + charged)
        for width in (width for width in WIDTHS if width * len(request.problem.catalog) <= _MOST_CELLS):
            ways = Beginnings(request.constraints, width * _PAIRS_PER_WIDTH)
            selected, unseen = shortlists.join(ways, worth(best) * (1 + gap) - prices.constant - noise, width)
            if selected is not None and not request.admits(selected):
                break  # it misses a limit by a hair, which is for the solver to settle
            best = selected if worth(selected) > worth(best) else best
            enough = worth(best) * (1 + gap)
            bound = min(bound, max(unseen + prices.constant + noise, enough))
            if bound <= enough:
                return Outcome(best, bound, True)
            if width >= _TELLING and (best is None or bound - prices.estimate > abs(prices.estimate - worth(best))):
                break
    return Outcome(best, bound, False)


def _objective(request: Request) -> tuple[Floats, float]:
    """The gains and the gap to search with. Of equal roadmaps, some methods take that with the most expected value."""
    if request.method in ("dars", "sbk"):
        return request.gains, request.settings.gap / 2
    expected = request.weighted(request.problem.plain_value)
    return request.gains + expected * (_TIE / (request.problem.probability.max() or 1.0)), 0.0


class _Shortlists:
    """One for each release, made longer as needed."""

    def __init__(self, listers: list[Lister]) -> None:
        self._listers = listers
        self._tops = [lister.ceiling for lister in listers]  # no product of a roadmap that matters scores more
        self._lists: dict[int, Shortlist] = {}

    def join(self, ways: Beginnings, least: float, width: int) -> tuple[Bools | None, float]:
        """The best roadmap found, and a bound on the scores of the rest. Scores up to `least` do not matter."""
        for place, lister in enumerate(self._listers):
            if ways.ceiling + sum(self._tops[place:]) <= least:
                return None, -inf
            floor = least - sum(self._tops[place + 1 :])
            if place not in self._lists or ways.ceiling + self._lists[place].missed > floor:
                self._lists[place] = lister.best(floor - ways.ceiling, width)
                self._tops[place] = min(self._tops[place], self._lists[place].top)
            ways.extend(self._lists[place], floor)
        return ways.best(), ways.unseen
