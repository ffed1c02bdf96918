"""Which search answers a request, and why that one. See docs/explanation/solver.md.

| Request | Search |
|---|---|
| Any, with `formulation = "paper"` | One program, since that is the cross-check of all the rest |
| A ladder | Its tiers apart, with branching until they nest; failing that, jointly as below |
| A roadmap | Decomposition by release, where it suits; failing that, jointly as below |
| A baseline method | Knapsack dynamic programming, where it applies; failing that, one program |
| `dars`, with few changes allowed | Enumeration |
| `dars`, with many condition sets, hardly any shared | Branch and cut, which leaves small and hard nodes to the next |
| `dars` otherwise | Branching on large sets, which leaves nodes without any to the solver |

All of them are exact, so the choice affects only the time, and which of several equal optima is found.
"""

from math import inf
from time import monotonic

from ..domain.catalog import Bools
from .constraints import Fixing
from .infeasible_set import is_feasible
from .models.condition_sets import estimate_set_count
from .models.levels_formulation import LevelsFormulation
from .request import INFEASIBLE, Outcome, Request
from .roadmap.decomposition import solve_by_decomposition, suits_decomposition
from .search.branch_and_cut import BranchAndCut
from .search.enumeration import best_by_enumeration, is_quick_to_enumerate
from .search.heartbeat import heartbeat
from .search.incumbent import best_of
from .search.knapsack import knapsack_optimum
from .search.ladder import LadderSearch
from .search.large_sets import LargeSetSearch
from .search.one_program import solve_as_one_program
from .search.overall_value import OverallValueSearch
from .search.trimming import trim
from .solver.backend import OutOfTimeError

# Branch and cut pays if there are more condition sets than this, and more than this share of the steps have their own.
FEW_SETS = 150
DISTINCT_SHARE = 0.88


class Searcher:
    """Answers requests about one problem, method and settings, and reuses the formulations that it has built."""

    def __init__(self) -> None:
        self._formulations: list[LevelsFormulation] = []

    def best(self, request: Request) -> Outcome:
        """Return the best selection for one tier or a ladder."""
        if len(request.tiers) == 1 or request.settings.formulation == "paper":
            return self.joint(request)
        if is_feasible(request) is False:
            return INFEASIBLE
        return _trimmed(request, self._best_ladder(request))

    def best_roadmap(self, request: Request, start: Bools | None = None) -> Outcome:
        """Return the best roadmap. It is no worse than `start`, which the request must admit.

        Searching each release apart is far quicker than searching all at once, but does not always end in a proof.
        """
        fixing = request.constraints.initial_fixing()
        if fixing is None:
            return INFEASIBLE
        apart = Outcome(start, inf, False)
        if suits_decomposition(request, fixing):
            apart = solve_by_decomposition(request, fixing, start)
        if apart.finished:
            return _trimmed(request, apart)
        joint = self.joint(request, apart.selected)
        selected = best_of(request, [joint.selected, apart.selected])
        return _trimmed(request, Outcome(selected, min(joint.bound, apart.bound), joint.finished))

    def joint(self, request: Request, start: Bools | None = None) -> Outcome:
        """Return the best selection, searching all tiers at once. It is no worse than an admissible `start`."""
        fixing = request.constraints.initial_fixing()
        if fixing is None:
            return INFEASIBLE
        if request.settings.formulation == "paper":
            outcome = solve_as_one_program(request, fixing, start)
        elif request.method != "dars":
            outcome = _best_for_baseline(request, fixing, start)
        elif is_quick_to_enumerate(request, fixing):
            outcome = best_by_enumeration(request, fixing)
        else:
            outcome = self.best_overall_value(request, fixing, start)
        return _trimmed(request, outcome)

    def best_overall_value(self, request: Request, fixing: Fixing, start: Bools | None = None) -> Outcome:
        """Return the best selection for `dars` by branch and bound, or a good one by tabu search if time runs out."""
        search = OverallValueSearch(request, fixing, start)
        incumbent = search.incumbent
        with heartbeat(request, lambda: (incumbent.value, incumbent.open_bound)):
            try:
                self._branch_and_bound(search)
                incumbent.mark_proven()
            except OutOfTimeError:
                search.improve_in_overtime()
        return incumbent.outcome()

    def _branch_and_bound(self, search: OverallValueSearch) -> None:
        """Return once the incumbent is proven optimal, or raise `OutOfTimeError`."""
        request, fixing = search.request, search.fixing
        # A formulation from an earlier step of a sweep or a ladder costs nothing to build, and starts warm.
        formulation = next((built for built in self._formulations if built.can_answer(request, fixing)), None)
        if formulation is not None:
            search.prepare(formulation.sets.rankings)
        else:
            rankings = search.prepare()
            # The levels formulation has a variable per distinct set, so it is small if there are few sets or if the
            # requirements share them. Otherwise branch and cut reaches the same bound with far fewer rows.
            set_count = estimate_set_count(rankings)
            if set_count > max(FEW_SETS, DISTINCT_SHARE * rankings.step_count):
                BranchAndCut(search, rankings, set_count).prove()
                return
            formulation = LevelsFormulation(request, fixing, rankings, request.deadline)
            self._formulations.append(formulation)
        LargeSetSearch(request, fixing, formulation, search.incumbent).prove()

    def _best_ladder(self, request: Request) -> Outcome:
        """Search a ladder by its tiers' own optima, and jointly only if those cannot be made to nest soon enough."""
        ladder = LadderSearch(request, self.joint)
        apart = ladder.best()
        if apart.finished:
            return apart
        fallbacks = ladder.greedy_ladders()
        joint = apart
        # A joint formulation is slow to build, so past the deadline it is only a last resort.
        if monotonic() <= request.deadline or not fallbacks:
            joint = self.joint(request)
        if joint.finished:
            return joint
        return Outcome(best_of(request, [*fallbacks, joint.selected]), min(apart.bound, joint.bound), False)


def _best_for_baseline(request: Request, fixing: Fixing, start: Bools | None) -> Outcome:
    """Try dynamic programming, which needs no solver, and else solve the method's program."""
    selected = knapsack_optimum(request, fixing)
    if selected is not None:
        return Outcome(selected, request.value(selected), True)
    return solve_as_one_program(request, fixing, start)


def _trimmed(request: Request, outcome: Outcome) -> Outcome:
    """Return the outcome without the requirements that add nothing."""
    if outcome.selected is None:
        return outcome
    return outcome._replace(selected=trim(request, outcome.selected))
