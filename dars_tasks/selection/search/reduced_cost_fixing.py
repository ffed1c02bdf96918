"""Closes a node without branching: reduced costs fix most requirements, and a decision diagram solves the rest."""

import numpy as np

from ..constraints import Fixing
from ..models.condition_sets import ConditionSets
from ..models.conditions import rank_conditions
from ..models.cutting_planes import CuttingPlaneRelaxation
from ..request import Request
from ..solver.backend import INTEGRALITY_TOLERANCE, Vertex, is_fractional
from .incumbent import Incumbent
from .paths import best_path

# Polishing is skipped if more requirements than this are fractional.
_MOST_FRACTIONAL = 40
# The free requirements in a core that is worth solving at once, and in one that is worth trying as a last resort.
SMALL_CORE = 70
LARGEST_CORE = 140
# The nodes in a layer of the diagram, for polishing and for a proof.
POLISH_WIDTH = 16
PROOF_WIDTH = 500
# Each perturbation costs another solve of the relaxation.
_MOST_PERTURBATIONS = 4
# A perturbation is somewhat larger than the gap, so that the reduced costs that it yields exceed the gap.
_PERTURBATION_FACTOR = 1.2
# The root's gap is mostly due to a poor first incumbent, so it is first perturbed by at most this share of a typical
# gain. Later perturbations are tried only while the gap is within the second share.
_FIRST_PERTURBATION = 0.015
_LARGEST_PERTURBED_GAP = 0.5
# The root's relaxation is built again, smaller, once only this share of its requirements is still free.
_REBUILD_SHARE = 0.7


class CoreSearch:
    """The work on one node of branch and cut after its relaxation has been solved.

    A requirement is *stable* if it has had the same whole value in every relaxation of this node so far.

    Attributes:
        fixing: The node's fixing, with all that reduced costs have fixed since.
        relaxation: The relaxation in use, which at the root may be replaced by a smaller one.
    """

    def __init__(
        self,
        request: Request,
        incumbent: Incumbent,
        relaxation: CuttingPlaneRelaxation,
        fixing: Fixing,
        vertex: Vertex,
        polish_size: int,
    ) -> None:
        """Start from the relaxation's optimum, and offer it to the incumbent, rounded.

        Polishing frees `polish_size` requirements besides the unstable ones.
        """
        self._polish_size = polish_size
        self.relaxation = relaxation
        self.fixing = fixing
        self._request = request
        self._incumbent = incumbent
        self._vertex = vertex
        self._rows = relaxation.rows_with_duals(vertex)
        self._rounded = vertex.values > 0.5
        fractional = is_fractional(vertex.values)
        self._is_nearly_whole = bool(fractional.sum() <= _MOST_FRACTIONAL)
        self._stable = ~fractional
        incumbent.offer(self._rounded)

    def polish(self, vertex: Vertex) -> None:
        """Look for a better incumbent that differs from the rounded relaxation only where that is least certain.

        This is a large neighbourhood search. It frees the unstable requirements and those with the smallest reduced
        costs at `vertex`, fixes the rest as rounded, and searches a narrow diagram.
        """
        if not self._is_nearly_whole or self._gap <= 0:
            return
        free = self.fixing.free
        certainty = np.where(self._stable, np.abs(vertex.reduced_gain), -1.0)
        certainty[~free] = np.inf
        unstable_count = int((free & ~self._stable).sum())
        freed_count = min(unstable_count + self._polish_size, 2 * LARGEST_CORE)
        freed = np.zeros(len(free), dtype=bool)
        freed[np.argsort(certainty, kind="stable")[:freed_count]] = True
        freed &= free
        centre = (self._rounded & self.fixing.allowed) | self.fixing.required
        neighbourhood = self._request.constraints.propagate(Fixing(centre & ~freed, centre | freed))
        if neighbourhood is not None:
            self._solve_diagram(neighbourhood, POLISH_WIDTH)

    def try_to_close(self, *, is_root: bool) -> bool:
        """Return whether the node is proven to hold nothing better than the incumbent. If not, `fixing` is tighter.

        A relaxation has many optimal duals, and a solver's leave most reduced costs at 0. So the objective is perturbed
        against each stable requirement by about the gap. Those that stay put then have a reduced cost that fixes them.
        """
        vertices = [self._vertex]
        is_progressing = True
        for perturbation_count in range(_MOST_PERTURBATIONS + 1):
            if not self._fix_by_reduced_cost(vertices):
                return True
            # The root's first perturbation is a small one, which shows where to polish.
            is_probe = is_root and perturbation_count == 0 and self._is_nearly_whole
            is_worth_perturbing = is_probe or self._gap <= _LARGEST_PERTURBED_GAP * self.relaxation.typical_gain
            if perturbation_count == _MOST_PERTURBATIONS or not (is_progressing and is_worth_perturbing):
                break
            if self._solve_core(SMALL_CORE):
                return True
            if is_root:
                self._shrink_relaxation()

            amount = self._gap
            if is_probe:
                amount = min(amount, _FIRST_PERTURBATION * self.relaxation.typical_gain)
            stable_before = self._stable.sum()
            vertices.append(self._solve_perturbed(amount))
            is_progressing = bool(self._stable.sum() < stable_before)
            if is_probe:
                self.polish(vertices[-1])
                is_progressing = is_progressing or self._gap > amount
        if self._solve_core(LARGEST_CORE):
            return True
        # Even a diagram without a proof may have improved the incumbent, so that more can be fixed.
        return not self._fix_by_reduced_cost(vertices)

    @property
    def _gap(self) -> float:
        """How far the node's bound is above the incumbent's cutoff."""
        return self._vertex.bound - self._incumbent.cutoff

    def _fix_by_reduced_cost(self, vertices: list[Vertex]) -> bool:
        """Fix each requirement whose flip would take a bound to the cutoff. Return False if nothing better is left."""
        required, allowed = self.fixing
        free = self.fixing.free
        for vertex in vertices:
            gap = vertex.bound - self._incumbent.cutoff
            if gap <= 0:
                return False
            required = required | (free & (vertex.reduced_gain > gap))
            allowed = allowed & ~(free & (vertex.reduced_gain < -gap))
        fixing = self._request.constraints.propagate(Fixing(required, allowed))
        if fixing is None:
            return False
        self.fixing = fixing
        return True

    def _shrink_relaxation(self) -> None:
        """Build the relaxation again if enough has been fixed to make it much smaller."""
        if self.fixing.free.sum() < _REBUILD_SHARE * self.relaxation.free_count:
            rankings = rank_conditions(self._request, self.fixing, self._request.deadline)
            self.relaxation = CuttingPlaneRelaxation(self._request, self.fixing, rankings)

    def _solve_perturbed(self, amount: float) -> Vertex:
        """Solve the relaxation with each stable requirement pushed away from its value, and note which ones move."""
        away = np.where(self._rounded, -1, 1)
        perturbation = _PERTURBATION_FACTOR * amount * away * (self._stable & self.fixing.free)
        cutoff = self._incumbent.cutoff
        *_, vertex = self.relaxation.rounds(self.fixing, self._request.deadline, cutoff, amount, perturbation)
        self._stable = self._stable & (np.abs(vertex.values - self._vertex.values) <= INTEGRALITY_TOLERANCE)
        return vertex

    def _solve_core(self, most_free: int) -> bool:
        """Solve the core unless it has more free requirements than this. Return whether that closes the node."""
        return bool(self.fixing.free.sum() <= most_free) and self._solve_diagram(self.fixing, PROOF_WIDTH)

    def _solve_diagram(self, fixing: Fixing, width: int) -> bool:
        """Offer the best path within the fixing, and return whether that proves that nothing in it is better."""
        request, incumbent = self._request, self._incumbent
        if not fixing.free.any():
            incumbent.offer(fixing.required)
            return True
        sets = ConditionSets(rank_conditions(request, fixing, request.deadline))
        upper_bound = self._vertex.bound
        # However poor the incumbent, the diagram is asked only for paths near the bound, which limits its size.
        cutoff = max(incumbent.cutoff, upper_bound - self.relaxation.typical_gain)
        path = best_path(sets, fixing, self._rows, self._rounded, cutoff, upper_bound, width, request.deadline)
        if path.selected is not None and not incumbent.offer(path.selected):
            return False  # it misses a limit by a rounding error, and may have displaced a path that fits
        return path.bound <= incumbent.cutoff
