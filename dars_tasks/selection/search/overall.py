"""The best overall value, by the search that suits the links, and a good plan whenever time runs out."""

from contextlib import suppress
from math import inf
from time import monotonic

import numpy as np

from ...domain.catalog import Bools
from ..constraints import Fixing
from ..models.conditions import Chains, build_chains
from ..models.fast_model import FastModel
from ..models.levels import count_sets
from ..request import Outcome, Request
from ..solver.backend import OutOfTimeError
from .branching import branch_on_giants
from .heartbeat import heartbeat
from .heuristics import greedy, knapsack_bound, overtime
from .incumbent import Incumbent
from .narrowing import narrow_down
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
    best.tighten(knapsack_bound(request.constraints, request.gains * fixing.allowed))
    model = next((model for model in models if model.serves(request, fixing)), None)
    chains = None
    with heartbeat(request, lambda: (best.value, best.open_bound)):
        with suppress(OutOfTimeError):
            chains = model.levels.chains if model else build_chains(request, fixing, request.deadline)
            best.tighten(knapsack_bound(request.constraints, chains.most_gain))
            best.offer(_today(request))
            if model or not _narrowed(request, fixing, chains, best):
                if model is None:
                    models.append(model := FastModel(request, fixing, chains, request.deadline))
                branch_on_giants(request, fixing, model, best, best.tighten)
            best.tighten(-inf)
        if best.open_bound > best.cutoff:
            _polish(request, fixing, chains, best)
    return best.outcome()


def _narrowed(request: Request, fixing: Fixing, chains: Chains, best: Incumbent) -> bool:
    """Whether narrowing suits the links, and has proven the best plan."""
    sets = count_sets(chains)
    if sets <= max(FEW_SETS, DISTINCT_SHARE * len(chains.gain)):
        return False
    return narrow_down(request, fixing, chains, best, FEW_NODES if sets <= _MODEST_SETS else inf)


def _today(request: Request) -> Bools | None:
    """Today's tiers, as a start where little may change."""
    if all(tier.max_changes is None for tier in request.tiers):
        return None
    nothing = np.zeros(len(request.problem.catalog), dtype=bool)
    return np.concatenate([tier.changed(nothing) for tier in request.tiers])


def _polish(request: Request, fixing: Fixing, chains: Chains | None, best: Incumbent) -> None:
    until = overtime(request)
    if best.selected is None or monotonic() < until:
        best.offer(greedy(request, fixing, request.gains if chains is None else chains.most_gain))
    if chains is not None and monotonic() < until:
        local, start = LocalSearch(request, fixing, chains), fixing.allowed if best.selected is None else best.selected
        best.offer(local.improve(start, until))
        best.offer(local.explore(start, inf, until))
