"""Beam search for the best selections of one release, as if the releases up to it pooled their capacities."""

from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing, stated_choices
from ..request import Request
from ..rounding import MARGIN
from ..rules import rule_rows
from ..search.batch_scoring import overall_values
from ..solver.backend import OutOfTimeError
from .duals import Duals
from .mini_bucket import Decision, eliminate, penalty_factors, rule_factors

# Any duals of the limits give a true bound, and a selection that strays from the relaxation's is bounded best by other
# duals than the relaxation's. So the bound is the least over several sets of them. In some, all duals are scaled.
_SCALES_OF_ALL_DUALS = (0.0, 0.85, 1.15)
# In the others, one limit's dual is scaled alone.
_SCALES_OF_ONE_DUAL = (0.0, 0.75, 1.25, 2.0)
# Each set makes every table larger, so only the limits that matter most are scaled alone.
_MOST_LIMITS_SCALED = 4


class Candidates(NamedTuple):
    """The selections that a beam search found for one release, the best score first."""

    selections: Bools  # a row each
    values: Floats  # their parts of the objective
    scores: Floats  # their values plus the perturbation
    omitted_bound: float  # a selection above the cutoff is only left out if it scores this or less

    @property
    def upper_bound(self) -> float:
        """Return the most that a selection above the cutoff scores, whether it was found or not."""
        return float(self.scores.max(initial=self.omitted_bound))


class _Beam(NamedTuple):
    """The partial selections that are still in the search, a row each."""

    selections: NDArray[np.uint8]  # eight requirements to a byte, the first in the lowest bit
    bounds: Floats  # on the score of any completion, with a column per set of duals
    slacks: Floats  # a column per limit


class BeamSearch:
    """A search for one release's selections with the best scores, which decides one requirement at a time.

    A selection's score is its part of the objective, plus a perturbation that stands for the other releases.
    """

    def __init__(self, request: Request, release: int, fixing: Fixing, gains: Floats, duals: Duals) -> None:
        """Build the mini-bucket bound of the release at this position. The other arguments are the whole roadmap's."""
        size = len(request.problem.catalog)
        entries = slice(release * size, (release + 1) * size)
        self._request = request
        self._gains = gains[entries]
        self._perturbation = duals.perturbation[entries]
        self._fixing = Fixing(fixing.required[entries], fixing.allowed[entries])
        self._rules, self._rule_bounds = rule_rows([*request.rules, *stated_choices(request.tiers[release])], size)
        self._influence = request.problem.influence
        if request.method != "dars":
            self._influence = np.broadcast_to(0.0, (size, size))

        own_limits = request.constraints.weights[:, entries].any(axis=1)
        capacity = request.constraints.capacity[own_limits] * (1 + MARGIN)
        self._weights = request.constraints.weights[own_limits, entries]
        self._first_slack = capacity - self._weights @ self._fixing.required

        dual_sets = _dual_sets(duals.of_limits[own_limits], capacity)
        reduced_gains = (self._gains + self._perturbation)[:, None] - (dual_sets @ self._weights).T
        factors = [
            *penalty_factors(self._gains, self._influence, self._fixing),
            *rule_factors(self._rules, self._rule_bounds, self._fixing),
        ]
        mini_bucket = eliminate(factors, reduced_gains, self._fixing)
        self._decisions = mini_bucket.decisions
        self._first_bounds = mini_bucket.at_root + dual_sets @ capacity
        self.upper_bound = float(self._first_bounds.min())  # no selection scores more

    def find_candidates(self, cutoff: float, width: int) -> Candidates:
        """Find the selections that score above `cutoff`, holding at most `width` partial ones at a time."""
        required = np.packbits(self._fixing.required, bitorder="little")
        beam = _Beam(required[None], self._first_bounds[None], self._first_slack[None])
        omitted_bound = -inf
        for decision in self._decisions:
            if monotonic() > self._request.deadline:
                raise OutOfTimeError
            beam, best_omitted = self._branch(beam, decision, cutoff, width)
            omitted_bound = max(omitted_bound, best_omitted)
        selections = np.unpackbits(beam.selections, axis=1, count=len(self._gains), bitorder="little").astype(bool)
        return self._score_exactly(selections, cutoff, omitted_bound)

    def _branch(self, beam: _Beam, decision: Decision, cutoff: float, width: int) -> tuple[_Beam, float]:
        """Decide one more requirement both ways, and go on with the best children.

        Also return the highest bound of a child that was left out only because the beam was full.
        """
        parent_count = len(beam.selections)
        weights = self._weights[:, decision.requirement]
        # The children are numbered so that all without the requirement come first, and then all with it.
        bounds = _child_bounds(beam, decision)
        least_bounds = bounds.min(axis=2)
        least_bounds[1, (beam.slacks < weights).any(axis=1)] = -inf
        least_bounds = least_bounds.ravel()

        children = np.flatnonzero(least_bounds > cutoff)
        best_omitted = -inf
        if len(children) > width:
            ranking = np.argpartition(-least_bounds[children], width)
            best_omitted = float(least_bounds[children[ranking[width]]])
            children = np.sort(children[ranking[:width]])

        parents = children % max(parent_count, 1)
        selections, slacks = beam.selections[parents], beam.slacks[parents]
        selecting = slice(np.searchsorted(children, parent_count), None)
        byte, bit = divmod(decision.requirement, 8)
        selections[selecting, byte] |= 1 << bit
        slacks[selecting] -= weights
        return _Beam(selections, bounds.reshape(-1, len(self._first_bounds))[children], slacks), best_omitted

    def _score_exactly(self, selections: Bools, cutoff: float, omitted_bound: float) -> Candidates:
        """Score the selections by the definitions, and drop those that break a rule or miss the cutoff.

        That is needed because the mini-bucket bound may have ignored influences and rules.
        """
        held = np.ascontiguousarray(selections.T)  # a row per requirement
        values = overall_values(held, self._gains, self._influence)
        perturbations = np.zeros(len(selections))
        for requirement in np.flatnonzero(held.any(axis=1)):
            perturbations += held[requirement] * self._perturbation[requirement]
        scores = values + perturbations
        obeys_rules = (self._rules.astype(np.int16) @ held.view(np.int8) <= self._rule_bounds[:, None]).all(axis=0)
        rows = np.flatnonzero(obeys_rules & (scores > cutoff))
        rows = rows[np.argsort(-scores[rows], kind="stable")]
        return Candidates(selections[rows], values[rows], scores[rows], omitted_bound)


def _child_bounds(beam: _Beam, decision: Decision) -> Floats:
    """Return the bounds after a decision, indexed by the choice (0 leaves out, 1 selects), the parent and the duals."""
    bounds = beam.bounds
    for scope, regrets in decision.regrets:
        if not scope:  # the regrets are the same for every parent
            bounds = bounds + regrets
            continue
        earlier_choices = np.zeros(len(beam.selections), dtype=np.intp)
        for requirement in scope:
            byte, bit = divmod(requirement, 8)
            is_selected = (beam.selections[:, byte] >> bit) & 1
            earlier_choices = (earlier_choices << 1) | is_selected
        bounds = bounds + regrets[:, earlier_choices]
    return bounds


def _dual_sets(duals: Floats, capacity: Floats) -> Floats:
    """Return a row per set of duals to bound with. The first is the relaxation's, and the others are scaled from it."""
    sets = [duals]
    for scale in _SCALES_OF_ALL_DUALS:
        sets.append(duals * scale)
    for limit in np.argsort(-duals * capacity, kind="stable")[:_MOST_LIMITS_SCALED]:
        if duals[limit] > 0:
            for scale in _SCALES_OF_ONE_DUAL:
                scaled = duals.copy()
                scaled[limit] *= scale
                sets.append(scaled)
    return np.array(sets)
