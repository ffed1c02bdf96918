"""Local search for overall value: a tabu search that swings across the limits. It proves nothing."""

from math import inf
from time import monotonic

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import MARGIN, Fixing
from ..models.conditions import Chains
from ..models.flips import Flips
from ..request import Request

# A flipped entry stays as it is for a random number of flips below this.
_TENURE = 12
# A walk ends after this many flips without a better plan.
_STALL = 60


class LocalSearch:
    """Its work is counted in flips and its choices are seeded, so that it is repeatable unless time runs out."""

    def __init__(self, request: Request, fixing: Fixing, chains: Chains) -> None:
        constraints = request.constraints
        self._request, self._fixing, self._flips = request, fixing, Flips(chains)
        self._random = np.random.default_rng(0)
        self._weights = constraints.weights / np.maximum(constraints.capacity, MARGIN)[:, None]
        self._burden = self._weights.sum(axis=0) + MARGIN
        self._rules = constraints.rules
        self._raising, self._lowering = (side.T.tocsr() for side in (self._rules.maximum(0), (-self._rules).maximum(0)))
        self._typical = chains.most_gain.sum() / max(np.count_nonzero(chains.most_gain), 1) or 1.0
        self._home: tuple[float, Bools] | None = None
        self.flips = 0

    def improve(self, start: Bools, deadline: float) -> Bools | None:
        """The best admissible selection on one walk from any start; None if it met none."""
        found = self._walk(start, np.zeros(len(start), dtype=bool), deadline)
        return None if found is None else found[1]

    def explore(self, start: Bools, flips: float, deadline: float) -> Bools | None:
        """The best of many walks, each after a jump from where a recent good one led."""
        best, until = None, self.flips + flips
        while self.flips < until and monotonic() < deadline:
            base = start if self._home is None or self._random.random() < 0.05 else self._home[1]
            jumped = self._jump(base)
            found = self._walk(jumped, jumped != base, deadline)
            if found is None:
                continue
            best = found if best is None or found[0] > best[0] else best
            # A slightly worse place is accepted too, which lets the search drift out of a valley.
            if self._home is None or found[0] > self._home[0] * (1 - self._random.exponential(0.002)):
                self._home = found
        return None if best is None else best[1]

    def _jump(self, selected: Bools) -> Bools:
        """Requirements that depend on each other only pay together, so a jump takes in or throws out a whole group."""
        random, size = self._random, len(selected)
        group = self._flips.leading(int(random.integers(2**31)), int(np.exp(random.uniform(0.7, np.log(size / 2 + 3)))))
        jumped = selected.copy()
        jumped[group % size] = (group < size) == (random.random() < 0.6)
        jumped[random.integers(size, size=2)] ^= True
        return jumped

    def _walk(self, start: Bools, held: Bools, deadline: float) -> tuple[float, Bools] | None:
        """Adds the best value for money while within the limits, and drops the worst while beyond them."""
        flips, fixing = self._flips, self._fixing
        flips.reset(start & fixing.allowed | fixing.required)
        selected = flips.selected
        barred_until = np.where(fixing.free, held * (held.sum() + _TENURE), inf)
        fines = np.full(self._rules.shape[0], self._typical)
        best, value, step, last = None, -inf, 0, 0
        self.flips += 1
        while step - last < _STALL + (best is None) * len(start) and monotonic() < deadline:
            changes, obeys = flips.changes, True
            if len(fines):
                changes, obeys = self._with_fines(fines)
            over = self._weights @ selected > 1 + MARGIN
            beyond = over.any()
            if obeys and not beyond and flips.value > value + MARGIN * self._typical and self._request.admits(selected):
                best, value, last = selected.copy(), flips.value, step
            open_ = barred_until <= step
            if beyond:
                relief = over @ self._weights
                merit = np.where(open_ & selected & (relief > 0), changes / (relief + MARGIN), -inf)
            else:
                merit = np.where(open_, np.where(changes > 0, changes / self._burden, changes), -inf)
            entry = int(merit.argmax())
            step += 1
            if merit[entry] > -inf:
                flips.flip(entry)
                barred_until[entry] = step + 1 + int(self._random.random() * _TENURE)
        self.flips += step
        return None if best is None else (value, best)

    def _with_fines(self, fines: Floats) -> tuple[Floats, bool]:
        """What each flip earns less its fines, and whether the rules hold. A broken rule's fine grows until it does."""
        selected = self._flips.selected
        slack = self._request.constraints.bounds - self._rules @ selected
        broken = slack < 0
        fines *= np.where(broken, 1.3, 0.98)
        np.clip(fines, self._typical / 10, self._typical * 1e6, out=fines)
        charged = np.column_stack([fines * (slack <= 0), fines * broken])
        up, down = self._raising @ charged, self._lowering @ charged
        fined = np.where(selected, down[:, 0] - up[:, 1], up[:, 0] - down[:, 1])
        return self._flips.changes - fined, not broken.any()
