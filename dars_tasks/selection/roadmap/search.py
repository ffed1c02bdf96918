"""The search for the best roadmap: by decomposition where that suits, and otherwise by one joint model."""

from math import inf

from ...domain.catalog import Bools
from ..request import INFEASIBLE, Outcome, Request
from ..search.dispatch import Searcher
from ..search.trimming import trim
from .decomposition import solve_by_decomposition, suits_decomposition


def best_roadmap(request: Request, start: Bools | None = None) -> Outcome:
    """Find the best roadmap, as one long selection that has each release's in turn.

    `start` is a roadmap that the request admits, and the answer is no worse. If the decomposition proves nothing, the
    joint model goes on from its incumbent.
    """
    fixing = request.constraints.initial_fixing()
    if fixing is None:
        return INFEASIBLE
    outcome = Outcome(start, inf, False)
    if suits_decomposition(request, fixing):
        outcome = solve_by_decomposition(request, fixing, start)
    if not outcome.finished:
        joint = Searcher().joint(request, outcome.selected)
        found = [selected for selected in (joint.selected, outcome.selected) if selected is not None]
        best = max(found, key=request.value, default=None)
        outcome = Outcome(best, min(joint.bound, outcome.bound), joint.finished)
    if outcome.selected is None:
        return outcome
    return outcome._replace(selected=trim(request, outcome.selected))
