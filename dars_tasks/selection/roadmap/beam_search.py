"""The best products after one release, as if the releases up to it pooled their capacities."""

from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import MARGIN, Fixing, stated_choices
from ..request import Request
from ..rules import rule_rows
from ..solver.backend import OutOfTimeError
from .duals import Prices
from .mini_bucket import look_ahead, penalty_terms, rule_terms

# Any prices give a true bound. A product that has strayed from the relaxation's is bounded best by other ones.
_ONE_PRICE = (0.0, 0.75, 1.25, 2.0)
_ALL_PRICES = (0.0, 0.85, 1.15)
_MOST_VARIED = 4


class Shortlist(NamedTuple):
    products: Bools  # a row each, the best score first
    values: Floats  # their parts of the objective
    scores: Floats  # those, with the tilt
    missed: float  # no product above the floor that was asked for is left out, unless it scores this or less

    @property
    def top(self) -> float:
        return float(self.scores.max(initial=self.missed))


class Lister:
    """Lists products by their score: their part of the objective, plus a tilt that stands for the other releases."""

    def __init__(self, request: Request, place: int, fixing: Fixing, gains: Floats, prices: Prices) -> None:
        """`place` is the release's. The rest are the whole roadmap's."""
        size, constraints = len(request.problem.catalog), request.constraints
        own = slice(place * size, (place + 1) * size)
        self._request, self._gains, self._tilt = request, gains[own], prices.tilt[own]
        self._fixing = fixing = Fixing(fixing.required[own], fixing.allowed[own])
        limited = constraints.weights[:, own].any(axis=1)
        self._weights, capacity = constraints.weights[limited, own], constraints.capacity[limited] * (1 + MARGIN)
        self._room = capacity - self._weights @ fixing.required
        self._rules = rule_rows([*request.rules, *stated_choices(request.tiers[place])], size)
        self._influence = request.problem.influence if request.method == "dars" else np.broadcast_to(0.0, (size, size))

        varied = _varied(prices.of_limits[limited], capacity)
        terms = [*penalty_terms(self._gains, self._influence, fixing), *rule_terms(*self._rules, fixing)]
        start, self._steps = look_ahead(terms, (self._gains + self._tilt)[:, None] - (varied @ self._weights).T, fixing)
        self._start = start + varied @ capacity
        self.ceiling = float(self._start.min())

    def best(self, floor: float, width: int) -> Shortlist:
        """The products that score above `floor`, keeping at most `width` partial ones at a time."""
        hopes, rooms, missed = self._start[None], self._room[None], -inf
        chosen = np.packbits(self._fixing.required, bitorder="little")[None]
        for requirement, regrets in self._steps:
            if monotonic() > self._request.deadline:
                raise OutOfTimeError
            both = hopes
            for scope, table in regrets:
                earlier = np.zeros(len(chosen) if scope else 1, dtype=np.intp)
                for other in scope:
                    earlier = earlier << 1 | chosen[:, other >> 3] >> (other & 7) & 1
                both = both + table[:, earlier]
            hope = both.min(axis=2)
            hope[1, (rooms < self._weights[:, requirement]).any(axis=1)] = -inf
            kept = np.flatnonzero(hope > floor)
            if len(kept) > width:
                ranking = np.argpartition(-hope.ravel()[kept], width)
                kept, missed = np.sort(kept[ranking[:width]]), max(missed, hope.ravel()[kept[ranking[width]]])
            taken, parent = np.searchsorted(kept, len(chosen)), kept % max(len(chosen), 1)
            hopes, rooms, chosen = both.reshape(-1, len(self._start))[kept], rooms[parent], chosen[parent]
            rooms[taken:] -= self._weights[:, requirement]
            chosen[taken:, requirement >> 3] |= 1 << (requirement & 7)
        products = np.unpackbits(chosen, axis=1, count=len(self._gains), bitorder="little").astype(bool)
        return self._judged(products, floor, float(missed))

    def _judged(self, products: Bools, floor: float, missed: float) -> Shortlist:
        """By the definitions, since the outlook may have ignored links and rules."""
        held, (rules, bounds) = np.ascontiguousarray(products.T), self._rules
        values, tilts = np.zeros((2, len(products)))
        for owner in np.flatnonzero(held.any(axis=1)):
            penalty = np.zeros(len(products))
            for cause in np.flatnonzero(strengths := self._influence[owner]):
                penalty = np.maximum(penalty, np.where(held[cause], -strengths[cause], strengths[cause]))
            values += held[owner] * (1 - penalty) * self._gains[owner]
            tilts += held[owner] * self._tilt[owner]
        obeying = (rules.astype(np.int16) @ held.view(np.int8) <= bounds[:, None]).all(axis=0)
        kept = np.flatnonzero(obeying & ((scores := values + tilts) > floor))
        kept = kept[np.argsort(-scores[kept], kind="stable")]
        return Shortlist(products[kept], values[kept], scores[kept], missed)


def _varied(prices: Floats, capacity: Floats) -> Floats:
    """A row per set of prices, starting with these."""
    rows = [prices, *(prices * factor for factor in _ALL_PRICES)]
    for resource in np.argsort(-prices * capacity, kind="stable")[:_MOST_VARIED]:
        if prices[resource] > 0:
            rows += [prices * np.where(np.arange(len(prices)) == resource, factor, 1) for factor in _ONE_PRICE]
    return np.array(rows)
