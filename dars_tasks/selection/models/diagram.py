"""The selections of a small core as paths through a decision diagram, with a layer per free entry.

Partial selections that have broken the same condition sets have the same future, and so share a node. The limits and
rules are no part of the diagram. They enter by Lagrangian relaxation, as a *charge* on each entry: what it uses of
each row, times that row's dual. A layer that grows too wide is cut, which gives a restricted decision diagram.
"""

from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..solver.backend import check_deadline
from .condition_sets import ConditionSets

DROPPED = -1  # in place of a child
# Each node is tested for dominance against only so many of the best of its layer.
_DOMINANCE_TESTS = 12
# Once a layer has been cut, no proof will come of the diagram, and a good selection needs far fewer nodes.
_RESTRICTED_WIDTH = 32
# In ranking the nodes, an intact set counts for this share of its gain if the hint would complete it, and if not.
_LIKELY_SHARE = 0.85
_UNLIKELY_SHARE = 0.15
# Added to sums that may be 0, so that they can be divided.
_NEARLY_ZERO = 1e-300


class Layer(NamedTuple):
    """The arcs that decide one entry.

    The tables have a column per node. Their first row is for leaving the entry out, and their second for selecting it.
    """

    entry: int
    child: Ints  # the node in the next layer, or DROPPED
    gain: Floats  # before charges


class Diagram(NamedTuple):
    """A decision diagram, whose first layer has a single node."""

    layers: list[Layer]
    complete: bool  # it has every selection that, after charges, is within the gap of the best


def build_diagram(
    sets: ConditionSets, free: Bools, hint: Bools, charges: Floats, gap: float, width: int, deadline: float
) -> Diagram:
    """Build the diagram from the top down, with at most `width` nodes in a layer.

    A node is dropped if all its paths are, after charges, more than `gap` behind another's. If a layer is still too
    wide, the nodes that stay are those that would do best if the remaining entries were decided as in `hint`.
    """
    entries = np.flatnonzero(free)
    wants_selected, wants_left_out = sets.membership(entries)
    order = _entry_order(wants_selected | wants_left_out, sets.gain)
    entries = entries[order]
    places = np.arange(len(entries))
    # By decision (leave out, select), place and set: whether the set survives that decision.
    survives = ~np.array([wants_selected.T[order], wants_left_out.T[order]])
    involved = ~(survives[0] & survives[1])
    first_place = involved.argmax(axis=0)
    last_place = len(entries) - 1 - involved[::-1].argmax(axis=0)
    broken_by_hint = ~survives[hint[entries].astype(int), places]
    agrees_with_hint_after = (broken_by_hint * places[:, None]).max(axis=0)

    open_sets = np.zeros(0, dtype=np.int64)  # those with some entries decided, but not all
    intact = np.ones((1, 0), dtype=bool)  # by node and open set
    value = np.zeros(1)  # by node: that of its best path, after charges
    layers = []
    complete = True
    for place, entry in enumerate(entries.tolist()):
        check_deadline(deadline)
        open_sets = np.concatenate([open_sets, (first_place == place).nonzero()[0]])
        intact_before = np.ones((len(intact), len(open_sets)), dtype=bool)
        intact_before[:, : intact.shape[1]] = intact

        # Each node gives two candidates for the next layer. Those that leave the entry out come first.
        intact = (intact_before & survives[:, place, open_sets][:, None]).reshape(2 * len(value), len(open_sets))
        closing = last_place[open_sets] == place
        gain = (intact[:, closing] @ sets.gain[open_sets[closing]]).reshape(2, -1)
        gain[1] += sets.rankings.least_gain[entry]
        value = value + gain
        value[1] -= charges[entry]
        value = value.ravel()
        open_sets = open_sets[~closing]
        intact = intact[:, ~closing]

        likely = agrees_with_hint_after[open_sets] <= place
        nodes, child = _merge_candidates(intact, sets.gain[open_sets], likely, value, gap)
        if len(nodes) > width:
            complete = False
            width = min(width, _RESTRICTED_WIDTH)
        child[child >= width] = DROPPED
        intact = intact[nodes[:width]]
        value = value[nodes[:width]]
        layers.append(Layer(entry, child.reshape(2, -1), gain))
    return Diagram(layers, complete)


def _merge_candidates(intact: Bools, gains: Floats, likely: Bools, value: Floats, gap: float) -> tuple[Ints, Ints]:
    """Merge the candidates that have the same sets intact, and drop those that are dominated by more than the gap.

    Returns the best candidate of each remaining node, the most promising node first, and each candidate's node.
    """
    pending_gain = intact * gains
    by_promise = np.argsort(-value - pending_gain @ np.where(likely, _LIKELY_SHARE, _UNLIKELY_SHARE), kind="stable")
    first_alike = first_equal_row(np.packbits(intact[by_promise], axis=1))
    firsts = (first_alike == np.arange(len(value))).nonzero()[0]
    leaders = by_promise[firsts]

    # If two nodes decide the rest alike, the one behind can catch up only by the sets that it alone has intact.
    strongest = leaders[:_DOMINANCE_TESTS]
    most_caught_up = pending_gain[leaders] @ ~intact[strongest].T
    behind = (value[strongest] - most_caught_up).max(axis=1) - value[leaders]
    remaining = firsts[behind <= gap]

    node_of_first = np.full(len(value), DROPPED)
    node_of_first[remaining] = np.arange(len(remaining))
    node_of_candidate = np.empty(len(value), dtype=np.int64)
    node_of_candidate[by_promise] = node_of_first[first_alike]
    return by_promise[remaining], node_of_candidate


def first_equal_row(table: np.ndarray) -> Ints:
    """Return, for each row, the first row that has the same bytes. Hashing finds it far sooner than `np.unique`."""
    if table.shape[1] == 0:
        return np.zeros(len(table), dtype=np.int64)
    rows = np.ascontiguousarray(table).view(f"V{table[0].nbytes}").ravel().tolist()
    first: dict[bytes, int] = {}
    return np.fromiter(map(first.setdefault, rows, range(len(rows))), np.int64, len(rows))


def _entry_order(members: Bools, gains: Floats) -> Ints:
    """Order the entries so that few sets are open at a time: the next is always the one most tied to those placed.

    `members` has a row per set and a column per entry.
    """
    table = members.astype(float)
    ties = (table.T * (np.sqrt(gains) / table.sum(axis=1))) @ table
    np.fill_diagonal(ties, 0)
    all_ties = ties.sum(axis=1) + _NEARLY_ZERO
    ties_to_placed = np.full(len(ties), _NEARLY_ZERO)
    order = np.zeros(len(ties), dtype=np.int64)
    for place in range(len(order)):
        chosen = (ties_to_placed / all_ties).argmax()
        order[place] = chosen
        ties_to_placed += ties[chosen]
        ties_to_placed[chosen] = -np.inf
    return order
