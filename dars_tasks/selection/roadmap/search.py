"""The best roadmap: by shortlists where they suit, and otherwise by one model of all its releases."""

from math import inf

from ...domain.catalog import Bools
from ..request import INFEASIBLE, Outcome, Request
from ..search.dispatch import Searcher
from ..search.trimming import trim
from .decomposition import by_shortlists, suits


def best_roadmap(request: Request, start: Bools | None = None) -> Outcome:
    """`start` is a roadmap that the request admits."""
    fixing = request.constraints.initial_fixing()
    if fixing is None:
        return INFEASIBLE
    outcome = by_shortlists(request, fixing, start) if suits(request, fixing) else Outcome(start, inf, False)
    if not outcome.finished:
        joint = Searcher().joint(request, outcome.selected)
        found = [selected for selected in (joint.selected, outcome.selected) if selected is not None]
        best = max(found, key=request.value, default=None)
        outcome = Outcome(best, min(joint.bound, outcome.bound), joint.finished)
    return outcome if outcome.selected is None else outcome._replace(selected=trim(request, outcome.selected))
