"""The best roadmap."""

from ...domain.catalog import Bools
from ..request import Outcome, Request
from ..search.dispatch import Searcher


def best_roadmap(request: Request, start: Bools | None = None) -> Outcome:
    return Searcher()._solve(request)
