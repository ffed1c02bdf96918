"""The best roadmap."""

from ...domain.catalog import Bools
from ..request import Outcome, Request
from ..search.dispatch import Searcher


def best_roadmap(request: Request, start: Bools | None = None) -> Outcome:
    outcome = Searcher().joint(request)
    if start is None or not request.admits(start):
        return outcome
    better = outcome.selected is not None and request.value(outcome.selected) > request.value(start)
    return outcome if better else outcome._replace(selected=start)
