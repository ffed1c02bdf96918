"""The best overall value, by the search that suits the links, and a good plan whenever time runs out."""

from math import inf
from time import monotonic

from ...domain.catalog import Bools
from ..constraints import Fixing
from ..models.conditions import Chains, build_chains
from ..models.fast_model import FastModel
from ..models.levels import count_sets
from ..request import Outcome, Request
from ..solver.backend import OutOfTimeError, seconds_left
from .branch_and_cut import narrow_down
from .branching import branch_on_giants
from .heartbeat import heartbeat
from .heuristics import greedy, knapsack_bound, overtime
from .incumbent import Incumbent
from .tabu import LocalSearch

# Narrowing pays if there are more sets than this, and if at least this share of the chains' steps are distinct sets.
FEW_SETS = 300
DISTINCT_SHARE = 0.88
# With no more sets than this the full model is quick too, and takes over if narrowing needs more than a few nodes.
_MODEST_SETS = 4000
FEW_NODES = 20


def best_overall_value(
    request: Request, fixing: Fixing, models: list[FastModel], start: Bools | None = None
) -> Outcome:
    """Uses any of the models that serves, and adds the one that it builds."""
    best = Incumbent(request)
    best.offer(start)
    if any(tier.max_changes is not None for tier in request.tiers):
        best.offer(request.today)
    best.tighten(knapsack_bound(request.constraints, request.gains * fixing.allowed))
    search = _Search(request, fixing, best)
    with heartbeat(request, lambda: (best.value, best.open_bound)):
        try:
            search.prove(models)
        except OutOfTimeError:
            search.polish()
    return best.outcome()


class _Search:
    def __init__(self, request: Request, fixing: Fixing, best: Incumbent) -> None:
        self.request, self.fixing, self.best = request, fixing, best
        self.chains: Chains | None = None
        self._local: LocalSearch | None = None
        # The seconds that building the chains took. No step that cannot be interrupted takes much longer.
        self._stride = 0.0

    def prove(self, models: list[FastModel]) -> None:
        request, fixing, best = self.request, self.fixing, self.best
        model, started = next((model for model in models if model.serves(request, fixing)), None), monotonic()
        # Chains that take half of the time leave too little for anything that needs them.
        chains = model.levels.chains if model else build_chains(request, fixing, (started + request.deadline) / 2)
        self.chains, self._stride = chains, monotonic() - started
        best.tighten(knapsack_bound(request.constraints, chains.most_gain))
        seconds_left(request.deadline - self._stride)
        if model or not self._narrowed(chains):
            if model is None:
                models.append(model := FastModel(request, fixing, chains, request.deadline))
            branch_on_giants(request, fixing, model, best, best.tighten)
        best.tighten(-inf)

    def polish(self) -> None:
        request, best = self.request, self.best
        # A solver that fails may do so long before the deadline, and the rest of the time is not for polishing.
        until = min(overtime(request), monotonic() + 2 * self._stride + 1)
        if best.selected is None or (self._local is None and monotonic() < until):
            best.offer(greedy(request, self.fixing, self.chains.most_gain if self.chains else request.gains))
        if self.chains and monotonic() < until - (0 if self._local else self._stride):
            start = self.fixing.allowed if best.selected is None else best.selected
            best.offer(self.local().improve(start, until))
            best.offer(self.local().explore(start, inf, until))

    def local(self) -> LocalSearch:
        assert self.chains
        self._local = self._local or LocalSearch(self.request, self.fixing, self.chains)
        return self._local

    def _narrowed(self, chains: Chains) -> bool:
        """Whether narrowing suits the links, and has proven the best plan."""
        sets = count_sets(chains)
        if sets <= max(FEW_SETS, DISTINCT_SHARE * len(chains.gain)):
            return False
        most_nodes = FEW_NODES if sets <= _MODEST_SETS else inf
        return narrow_down(self.request, self.fixing, chains, self.best, self.local, most_nodes)
