"""The Lagrangian decomposition of a roadmap into its releases, which are far quicker to search one at a time.

1. duals.py moves the rows that tie releases together into the objective. The *score* of one release's selection is
   then its part of the objective plus a perturbation. A roadmap is worth at most its scores' sum plus a constant.
2. beam_search.py lists the *candidates* of each release: its selections with the best scores. It prunes with the bound
   of mini_bucket.py.
3. prefix_dp.py picks one candidate per release, such that each holds the one before and adds only what fits.

The last two steps also bound the scores of all that they left out. While that could still beat the incumbent, they are
repeated with a wider beam. See "How a roadmap is solved" in docs/explanation/method.md.
"""

from contextlib import suppress
from math import inf

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing
from ..request import Outcome, Request
from ..search.heartbeat import heartbeat
from ..solver.backend import OutOfTimeError
from .beam_search import BeamSearch, Candidates
from .duals import Duals, find_duals
from .mini_bucket import LARGEST_SCOPE
from .prefix_dp import PrefixDP

# How many partial selections the beam holds in each round. They grow fast, so that the narrow rounds cost little.
BEAM_WIDTHS = (128, 512, 2048, 8192, 32768, 131072, 262144)
# A round is skipped if its width times the number of requirements is more than this, which bounds the memory.
_MOST_BEAM_CELLS = 2**26
# The prefix DP tries at most so many pairs of candidates per unit of width, so that its work grows with the beam's.
_PAIRS_PER_WIDTH = 200
# From this width on, no roadmap yet or a bound far above the relaxation's means that a wider beam will not help.
_WIDTH_TO_GIVE_UP = 2048

# These three are shares of the objective. The first is more than the rounding error of any sum here.
_ROUNDING_ERROR = 1e-11
# The weight of expected value, where it breaks ties.
_TIE_BREAK_WEIGHT = 1e-9
# The finest gap that leaves room for both.
_FINEST_GAP = 1e-7


def suits_decomposition(request: Request, fixing: Fixing) -> bool:
    """Tell whether there are several releases, sparse influences, and nothing else that ties requirements together."""
    if len(request.tiers) <= 1 or request.method == "increase_decrease" or request.risk_limit is not None:
        return False
    if request.settings.formulation == "paper" or request.settings.gap < _FINEST_GAP:
        return False
    undecided = fixing.free.reshape(len(request.tiers), -1).any(axis=0)
    influences = 0
    if request.method == "dars":
        influences = int(np.count_nonzero(request.problem.influence[np.ix_(undecided, undecided)]))
    return influences < LARGEST_SCOPE * int(undecided.sum())


def solve_by_decomposition(request: Request, fixing: Fixing, start: Bools | None) -> Outcome:
    """Search with ever wider beams until the incumbent, which is `start` at first, is proven best.

    The outcome is unfinished if no beam is wide enough, or time runs out.
    """
    incumbent = start
    bound = inf
    gains, gap = _gains_and_gap(request)

    def value_of(selected: Bools | None) -> float:
        """Return a roadmap's objective with its tie-break."""
        if selected is None:
            return -inf
        return request.value(selected) + float((gains - request.gains) @ selected)

    with heartbeat(request, lambda: (value_of(incumbent), bound)), suppress(OutOfTimeError):
        duals = find_duals(request, fixing)
        if duals.relaxed_optimum == inf:  # most likely there is no roadmap, which the joint model is better at proving
            return Outcome(incumbent, bound, False)
        subproblems = _Subproblems(request, fixing, gains, duals)
        dual_terms = np.abs(duals.perturbation).sum() + duals.of_limits @ request.constraints.capacity
        rounding = _ROUNDING_ERROR * float(gains @ fixing.allowed + dual_terms)

        for width in BEAM_WIDTHS:
            if width * len(request.problem.catalog) > _MOST_BEAM_CELLS:
                break
            cutoff = value_of(incumbent) * (1 + gap) - duals.constant - rounding
            selected, omitted_bound = subproblems.search(cutoff, width)
            if selected is not None and not request.admits(selected):
                break  # it misses a limit by a rounding error, which is for the joint model to decide
            if value_of(selected) > value_of(incumbent):
                incumbent = selected

            within_gap = value_of(incumbent) * (1 + gap)
            bound = min(bound, max(omitted_bound + duals.constant + rounding, within_gap))
            if bound <= within_gap:
                return Outcome(incumbent, bound, True)
            bound_is_weak = bound - duals.relaxed_optimum > abs(duals.relaxed_optimum - value_of(incumbent))
            if width >= _WIDTH_TO_GIVE_UP and (incumbent is None or bound_is_weak):
                break
    return Outcome(incumbent, bound, False)


def _gains_and_gap(request: Request) -> tuple[Floats, float]:
    """Return the gains and the gap to search with.

    Of equal roadmaps, the methods that maximise accumulated value take the one with the most expected value. So a
    little of that is added to their gains, and they are allowed no gap.
    """
    if request.method in ("dars", "sbk"):
        return request.gains, request.settings.gap / 2
    expected = request.weighted(request.problem.baseline_expected_value)
    largest_probability = request.problem.probability.max() or 1.0
    return request.gains + expected * (_TIE_BREAK_WEIGHT / largest_probability), 0.0


class _Subproblems:
    """The beam search of each release, with what it found in the rounds so far."""

    def __init__(self, request: Request, fixing: Fixing, gains: Floats, duals: Duals) -> None:
        self._constraints = request.constraints
        self._beams = [BeamSearch(request, release, fixing, gains, duals) for release in range(len(request.tiers))]
        # Per release: no selection of it scores more, in any roadmap above the cutoff.
        self._upper_bounds = [beam.upper_bound for beam in self._beams]
        self._candidates: dict[int, Candidates] = {}

    def search(self, cutoff: float, width: int) -> tuple[Bools | None, float]:
        """Run one round. Return the best roadmap found, and a bound on the sum of scores of any that was left out.

        Roadmaps whose scores sum to `cutoff` or less are ignored. A release's candidates are listed again only if one
        that they lack could be part of a roadmap above it.
        """
        prefixes = PrefixDP(self._constraints, width * _PAIRS_PER_WIDTH)
        for release, beam in enumerate(self._beams):
            if prefixes.upper_bound + sum(self._upper_bounds[release:]) <= cutoff:
                return None, -inf
            prefix_cutoff = cutoff - sum(self._upper_bounds[release + 1 :])
            candidates = self._candidates.get(release)
            if candidates is None or prefixes.upper_bound + candidates.omitted_bound > prefix_cutoff:
                candidates = beam.find_candidates(prefix_cutoff - prefixes.upper_bound, width)
                self._candidates[release] = candidates
                self._upper_bounds[release] = min(self._upper_bounds[release], candidates.upper_bound)
            prefixes.extend(candidates, prefix_cutoff)
        return prefixes.best_roadmap(), prefixes.omitted_bound
