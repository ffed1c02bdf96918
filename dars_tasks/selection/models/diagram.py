"""The plans of a small core as paths through a decision diagram, with a layer per open requirement.

Partial plans that have broken the same sets have the same future, and so share a node. The limits and rules are no part
of the diagram: they enter as a charge on each requirement.
"""

from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..solver.backend import seconds_left
from .levels import Levels

# Each node is compared with so many of the best of its layer.
_RIVALS = 12
_HEURISTIC_WIDTH = 32


class Layer(NamedTuple):
    """The tables have a column per node, and a row for leaving the entry out and one for selecting it."""

    entry: int
    child: Ints  # the node in the next layer; -1 if it was dropped
    gain: Floats  # before charges


class Diagram(NamedTuple):
    layers: list[Layer]
    complete: bool  # it has every plan that, after charges, is within `spare` of the best


def build_diagram(
    levels: Levels, free: Bools, hint: Bools, charges: Floats, spare: float, width: int, deadline: float
) -> Diagram:
    entries = np.flatnonzero(free)
    wanted, unwanted = levels.table(entries)
    order = _order(wanted | unwanted, levels.gain)
    entries, spared = entries[order], ~np.array([wanted.T[order], unwanted.T[order]])
    touched = ~(spared[0] & spared[1])
    first, last = touched.argmax(axis=0), len(entries) - 1 - touched[::-1].argmax(axis=0)

    against_hint = ~spared[hint[entries].astype(int), np.arange(len(entries))]
    likely_from = (against_hint * np.arange(len(entries))[:, None]).max(axis=0)

    # The sets that are partly decided, which of them each node has kept whole, and its best worth after charges.
    sets, whole, worth = np.zeros(0, dtype=np.int64), np.ones((1, 0), dtype=bool), np.zeros(1)
    layers, complete = [], True
    for place, entry in enumerate(entries.tolist()):
        seconds_left(deadline)
        sets = np.concatenate([sets, np.flatnonzero(first == place)])
        before = np.ones((len(whole), len(sets)), dtype=bool)
        before[:, : whole.shape[1]] = whole
        whole = (before & spared[:, place, sets][:, None]).reshape(2 * len(worth), len(sets))
        ending = last[sets] == place
        gain = (whole[:, ending] @ levels.gain[sets[ending]]).reshape(2, -1)
        gain[1] += levels.chains.least_gain[entry]
        worth = (worth + gain - np.array([[0], [charges[entry]]])).ravel()
        sets, whole = sets[~ending], whole[:, ~ending]

        kept, child = _survivors(whole, levels.gain[sets], likely_from[sets] <= place, worth, spare)
        if len(kept) > width:  # no proof will come of it, and a good plan needs far fewer nodes
            complete, width = False, min(width, _HEURISTIC_WIDTH)
        child[child >= width] = -1
        whole, worth = whole[kept[:width]], worth[kept[:width]]
        layers.append(Layer(entry, child.reshape(2, -1), gain))
    return Diagram(layers, complete)


def _survivors(whole: Bools, gains: Floats, likely: Bools, worth: Floats, spare: float) -> tuple[Ints, Ints]:
    """The best of each group of like candidates, the most promising first, and each candidate's place among those."""
    pending = whole * gains
    ranking = np.argsort(-worth - pending @ np.where(likely, 0.85, 0.15), kind="stable")
    packed = np.packbits(whole[ranking], axis=1) if len(gains) else np.zeros((len(worth), 1), dtype=np.uint8)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, leading, group = np.unique(keys, return_index=True, return_inverse=True)
    # A rival that finishes the same way can lose only the sets that it has broken and this node has not.
    leaders, rivals = ranking[leading], ranking[np.sort(leading)[:_RIVALS]]
    behind = (worth[rivals] - pending[leaders] @ ~whole[rivals].T).max(axis=1) - worth[leaders]
    kept = np.flatnonzero(behind <= spare)
    kept = kept[np.argsort(leading[kept])]
    number, child = np.full(len(leaders), -1), np.empty(len(worth), dtype=np.int64)
    number[kept] = np.arange(len(kept))
    child[ranking] = number[group]
    return leaders[kept], child


def _order(members: Bools, gains: Floats) -> Ints:
    """Next is always the entry most tied to those already placed, so that few sets are partly decided at a time."""
    table = members.astype(float)
    ties = (table.T * (np.sqrt(gains) / table.sum(axis=1))) @ table
    np.fill_diagonal(ties, 0)
    total, placed = ties.sum(axis=1) + 1e-300, np.full(len(ties), 1e-300)
    order = np.zeros(len(ties), dtype=np.int64)
    for place in range(len(order)):
        order[place] = chosen = (placed / total).argmax()
        placed += ties[chosen]
        placed[chosen] = -np.inf
    return order
