"""The packagings that the rules and limits allow, and the moves from one to the next."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from math import comb
from typing import NamedTuple

import numpy as np

from ..domain.catalog import Bools, Rule
from ..domain.plan import Problem, Tier
from ..selection.groups import group_tiers
from ..selection.infeasible_set import maximise
from ..selection.prerequisites import Prerequisites
from ..selection.request import Request
from ..selection.rules import rule_rows
from ..settings.selection import SelectionSettings

# A requirement that loses more than this share of its value without another needs it, and the two move together.
# Otherwise the cheapest way to take a feature away would be to leave it on the page, and drop what makes it work.
_STRONG_NEED = 0.5


class Move(NamedTuple):
    """One requirement that enters some tiers, or leaves them."""

    requirement: int
    rows: list[int]
    enters: bool


class Found(NamedTuple):
    """The outcome of a search."""

    packaging: Bools | None  # None if the rules and limits allow none, or time ran out before one was known
    is_complete: bool


class Packagings:
    """The admissible packagings of some tiers, with a row for each in their order."""

    def __init__(self, problem: Problem, tiers: Sequence[Tier], settings: SelectionSettings) -> None:
        self._tiers = tiers
        self._nested = settings.nested
        self.today = np.array([tier.held_today(len(problem.catalog)) for tier in tiers])
        # Any method that heeds the rules states the same constraints.
        groups = group_tiers(tiers, nested=settings.nested)
        self._requests = [Request(problem, group.tiers, "pcbk", settings) for group in groups]
        self._alone = [Request(problem, (tier,), "pcbk", settings) for tier in tiers]
        self._strong_pairs = np.nonzero(problem.influence > _STRONG_NEED)
        needs = [Rule("requires", int(own), (int(other),)) for own, other in zip(*self._strong_pairs, strict=True)]
        self._needs = Prerequisites(*rule_rows([*problem.catalog.rules, *needs], len(problem.catalog)))
        self.has_limits = any(tier.limits for tier in tiers)
        self._most_changes = np.array([np.inf if tier.max_changes is None else tier.max_changes for tier in tiers])
        self._cheapest_first = list(range(len(tiers)))
        if not settings.nested:
            self._cheapest_first.sort(key=lambda row: tiers[row].list_price or 0)

    def admits(self, packaging: Bools) -> bool:
        """Tell whether a packaging obeys all rules and limits."""
        if ((packaging != self.today).sum(axis=1) > self._most_changes).any():  # the commonest cause, and the quickest
            return False
        parts = packaging.reshape(len(self._requests), -1)
        return all(request.admits(part) for request, part in zip(self._requests, parts, strict=True))

    def nearest_to_today(self) -> Found:
        """Return today's packaging if it is admissible, and else one with the fewest changes that is."""
        parts = []
        for request in self._requests:
            if request.admits(request.today):
                parts.append(request.today)
                continue
            selected, _, finished = maximise(request, np.where(request.today, 1.0, -1.0))
            if selected is None:
                return Found(None, finished)
            parts.append(selected)
        return Found(np.reshape(parts, self.today.shape), False)

    def moves(self, packaging: Bools) -> Iterator[Move]:
        """Yield each move that would change the packaging.

        A requirement enters a tier alone or with all dearer ones, and leaves one alone or with all cheaper ones.
        """
        order = self._cheapest_first
        for requirement in range(packaging.shape[1]):
            for place, tier in enumerate(order):
                enters = not packaging[tier, requirement]
                along = order[place:] if enters else order[: place + 1]
                yield Move(requirement, along, enters)
                if len(along) > 1 and not self._nested:
                    yield Move(requirement, [tier], enters)

    def after(self, packaging: Bools, move: Move) -> Bools:
        """Return the packaging after a move. A requirement brings what it needs, or takes out what needs it."""
        packaging = packaging.copy()
        only = np.arange(packaging.shape[1]) == move.requirement
        if move.enters:
            packaging[move.rows] |= self._needs.of(only)
        else:
            packaging[move.rows] &= ~self._needs.dependents(only)
        return packaging

    def strands(self, packaging: Bools) -> int:
        """Count the requirements in each tier that lack something which they need, unless they do so today."""
        needing, needed = self._strong_pairs
        lacks = packaging[:, needing] & ~packaging[:, needed]
        return int(np.count_nonzero(lacks & ~(self.today[:, needing] & ~self.today[:, needed])))

    def undone(self, packaging: Bools) -> Iterator[Bools]:
        """Yield the packaging with one of its changed requirements put back as it is today."""
        for requirement in np.flatnonzero((packaging != self.today).any(axis=0)):
            yield np.where(np.arange(packaging.shape[1]) == requirement, self.today, packaging)

    def enumerate(self, most: int) -> list[Bools] | None:
        """Return every admissible packaging, or None if there are more than `most` to try."""
        packagings: list[tuple[Bools, ...]] = [()]
        for row in range(len(self._tiers)):
            selections = self._selections(row, most)
            if selections is None:
                return None
            longer = (
                (*packaging, selection) for packaging in packagings for selection in self._above(packaging, selections)
            )
            packagings = list(islice(longer, most + 1))
            if len(packagings) > most:
                return None
        return [np.array(packaging) for packaging in packagings]

    def _above(self, lower: tuple[Bools, ...], selections: Bools) -> Bools:
        """Return those of the selections that may follow these lower tiers."""
        if self._nested and lower:
            return np.asarray(selections[selections[:, lower[-1]].all(axis=1)])
        return selections

    def _selections(self, row: int, most: int) -> Bools | None:
        """Return all that one tier may hold, with a row per selection, or None if there are too many to try."""
        request, tier = self._alone[row], self._tiers[row]
        base = self.today[row].copy()
        base[list(tier.include)] = True
        base[list(tier.exclude)] = False
        free = np.setdiff1d(np.arange(len(base)), [*tier.include, *tier.exclude])
        counts = range(int(min(len(free), self._most_changes[row] - (base != self.today[row]).sum())) + 1)
        if sum(comb(len(free), count) for count in counts) > most:
            return None
        selections = []
        for count in counts:
            for changed in combinations(free, count):
                selection = base.copy()
                selection[list(changed)] ^= True
                if request.admits(selection):
                    selections.append(selection)
        return np.array(selections, dtype=bool).reshape(-1, len(base))
