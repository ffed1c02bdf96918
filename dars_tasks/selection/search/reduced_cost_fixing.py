"""Settling a node without branching: reduced costs fix most requirements, and the rest are solved as paths."""

import numpy as np

from ..constraints import Fixing
from ..models.conditions import build_chains
from ..models.cuts import CutModel
from ..models.levels import Levels
from ..request import Request
from ..solver.backend import Vertex
from .incumbent import Incumbent
from .paths import best_path

_WHOLE = 1e-6
# Open requirements: in a guess, in a core worth trying at once, and in one worth trying as a last resort.
GUESS_SIZE = 40
SMALL_CORE = 70
LARGEST_CORE = 140
# Nodes in a layer of the diagram.
GUESS_WIDTH = 16
WIDTH = 500
_TILTS = 4
# A lead over a first guess is mostly the guess's fault, so the first tilt is at most this share of a typical gain.
_FIRST_TILT = 0.015
# The model is built again once it has shrunk to this share.
_SHRUNK = 0.7


class Core:
    def __init__(self, request: Request, best: Incumbent, model: CutModel, fixing: Fixing, vertex: Vertex) -> None:
        self._request, self._best, self._vertex = request, best, vertex
        self.model, self.fixing, self._rows = model, fixing, model.priced_rows(vertex)
        self.split = (vertex.values > _WHOLE) & (vertex.values < 1 - _WHOLE)
        self._rounded = vertex.values > 0.5
        self._firm = ~self.split  # in every relaxation of this node so far, these have had the same whole value
        best.offer(self._rounded)

    def guess(self, vertex: Vertex) -> None:
        """Looks for a good plan that differs from the relaxation only where that is least sure."""
        loose = int((self.fixing.free & ~self._firm).sum())
        if self.split.sum() > GUESS_SIZE or self._spare <= 0:
            return
        certainty = np.where(self.fixing.free, np.abs(vertex.reduced_gain) * self._firm - ~self._firm, np.inf)
        free = np.zeros(len(certainty), dtype=bool)
        free[np.argsort(certainty, kind="stable")[: min(loose + GUESS_SIZE, 2 * LARGEST_CORE)]] = True
        free &= self.fixing.free
        chosen = self._rounded & self.fixing.allowed | self.fixing.required
        if (fixing := self._request.constraints.propagate(Fixing(chosen & ~free, chosen | free))) is not None:
            self._solve(fixing, GUESS_WIDTH)

    def settle(self, *, first: bool) -> bool:
        """Whether the node holds nothing better than the best plan. If that stays open, `fixing` is narrowed.

        A relaxation has many optimal duals, and a solver's leave most reduced costs at 0. So the objective is tilted
        against each firm requirement by the bound's lead. Those that stay put then have a reduced cost that fixes them.
        """
        request, vertices, moved = self._request, [self._vertex], True
        for tilts in range(_TILTS + 1):
            if self._spare <= 0 or not self._fix(vertices):
                return True
            probing = first and not tilts and self.split.sum() <= GUESS_SIZE
            last = tilts == _TILTS or not (moved and (probing or self._spare <= self.model.typical_gain / 2))
            if self.fixing.free.sum() <= (LARGEST_CORE if last else SMALL_CORE) and self._solve(self.fixing, WIDTH):
                return True
            if last:
                break
            if first and self.fixing.free.sum() < _SHRUNK * self.model.open_count:
                self.model = CutModel(request, self.fixing, build_chains(request, self.fixing, request.deadline))
            lead = min(self._spare, _FIRST_TILT * self.model.typical_gain) if probing else self._spare
            tilt = 1.2 * lead * np.where(self._rounded, -1, 1) * (self._firm & self.fixing.free)
            *_, tilted = self.model.rounds(self.fixing, request.deadline, self._best.cutoff, lead, tilt)
            vertices.append(tilted)
            stayed = np.abs(tilted.values - self._vertex.values) <= _WHOLE
            moved, self._firm = bool((self._firm & ~stayed).any()), self._firm & stayed
            if probing:
                self.guess(tilted)
                moved |= self._spare > lead
        return self._spare <= 0 or not self._fix(vertices)

    @property
    def _spare(self) -> float:
        return self._vertex.bound - self._best.cutoff

    def _fix(self, vertices: list[Vertex]) -> bool:
        """Fixes what could not move without costing more than a bound has to spare. False if no better plan is left."""
        required, allowed = self.fixing
        for vertex in vertices:
            if (spare := vertex.bound - self._best.cutoff) <= 0:
                return False
            required = required | self.fixing.free & (vertex.reduced_gain > spare)
            allowed = allowed & ~(self.fixing.free & (vertex.reduced_gain < -spare))
        fixing = self._request.constraints.propagate(Fixing(required, allowed))
        self.fixing = fixing or self.fixing
        return fixing is not None

    def _solve(self, fixing: Fixing, width: int) -> bool:
        """Offers the best path within the fixing, and says whether that proves that there is no better plan in it."""
        request, best, top = self._request, self._best, self._vertex.bound
        if not fixing.free.any():
            best.offer(fixing.required)
            return True
        levels = Levels(build_chains(request, fixing, request.deadline))
        least = max(best.cutoff, top - self.model.typical_gain)
        selected, bound = best_path(levels, fixing, self._rows, self._rounded, (least, top), width, request.deadline)
        return (selected is None or best.offer(selected)) and bound <= best.cutoff
