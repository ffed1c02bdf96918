"""Wording why a set of moves gains what it does."""

from dataclasses import dataclass

import numpy as np

from ..domain.catalog import Bools, Catalog, Floats
from ..domain.phrases import counted
from ..domain.plan import Score

_EXPLAINED_AT_MOST = 6  # moves; the rest are summed up in one sentence
_NAMED_AT_MOST = 2  # requirements that one move lifts or lowers; more are counted


@dataclass(frozen=True, eq=False)
class _Move:
    """One requirement that is added or dropped, and the part of the gain that is put down to it."""

    position: int
    is_added: bool
    affected: Bools  # the requirements that stay, and whose overall value it changes
    gain: float  # its own and theirs


def explain_moves(catalog: Catalog, before: Score, after: Score) -> str:
    """Write a sentence per move: the additions first, and among those the weightiest. Their figures sum to the gain."""
    gains = after.earned - before.earned
    moves = sorted(_moves(before, after, gains), key=lambda move: (not move.is_added, -abs(move.gain)))
    if not moves:
        return "No change gains anything."
    sentences = [_sentence(catalog, move, gains) for move in moves[:_EXPLAINED_AT_MOST]]
    if rest := moves[_EXPLAINED_AT_MOST:]:
        net_gain = sum(move.gain for move in rest)
        verb = "give up" if net_gain < 0 else "earn"
        sentences.append(f"The other changes, {len(rest)} in all, {verb} {_figure(abs(net_gain))}.")
    return " ".join(sentences)


def _moves(before: Score, after: Score, gains: Floats) -> list[_Move]:
    """List the moves between two selections, and share out among them the gain of each requirement that stays."""
    stays_and_differs = before.selected & after.selected & (gains != 0)
    # A penalty that fell was the old cause's doing, and one that rose is the new cause's.
    cause = np.where(gains > 0, before.penalty_cause, after.penalty_cause)
    moves = []
    for position in np.flatnonzero(before.selected != after.selected).tolist():
        affected = stays_and_differs & (cause == position)
        gain = gains[position] + gains[affected].sum()
        moves.append(_Move(position, bool(after.selected[position]), affected, gain))
    return moves


def _sentence(catalog: Catalog, move: _Move, gains: Floats) -> str:
    name = catalog.names[move.position]
    own_gain = _figure(abs(gains[move.position]))
    clauses = []
    if move.is_added:
        clauses.append(f"Adding {name} earns {own_gain}")
    else:
        clauses.append(f"Dropping {name} gives up {own_gain}")
    for verb, others in (("lifts", move.affected & (gains > 0)), ("lowers", move.affected & (gains < 0))):
        if others.any():
            clauses.append(f"{verb} {_names_or_count(catalog, others)} by {_figure(abs(gains[others].sum()))}")
    if not move.is_added and catalog.value[move.position]:
        clauses.append(f"frees {_figure(catalog.value[move.position])} under the cap")
    if len(clauses) == 1:
        return f"{clauses[0]}."
    return f"{', '.join(clauses[:-1])} and {clauses[-1]}."


def _names_or_count(catalog: Catalog, requirements: Bools) -> str:
    names = [catalog.names[position] for position in np.flatnonzero(requirements)]
    if len(names) <= _NAMED_AT_MOST:
        return " and ".join(names)
    return counted(len(names), "other")


def _figure(amount: float) -> str:
    """Write an amount to two decimals, or with two significant digits if it is less than a cent."""
    if 0 < amount < 0.01:
        return f"{amount:.2g}"
    return f"{amount:,.2f}"
