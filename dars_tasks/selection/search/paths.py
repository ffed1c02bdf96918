"""The best selection of a small core, as a resource-constrained longest path through its decision diagram.

The method is dynamic programming with labels. A label is a partial path, with its value and the slack that it leaves in
each row. It is dropped if another dominates it, or if its Lagrangian bound is too low. No solver has a part in this.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Fixing
from ..models.condition_sets import ConditionSets
from ..models.cutting_planes import RowsWithDuals
from ..models.diagram import Layer, build_diagram, first_equal_row
from ..solver.backend import check_deadline

# The labels that pass from one layer to the next. Beyond that, those with the lowest bounds are left unproven.
MOST_LABELS = 1500
# Up to so many labels are quicker to carry along than to test for dominance.
FEW_LABELS = 200
# More than the rounding of any sum here, as a share of its terms.
_NOISE = 1e-12


class PathResult(NamedTuple):
    """The best path that was found, and a bound on the rest."""

    selected: Bools | None  # it may still miss a limit by a rounding error
    bound: float  # on the selections that were not compared with it


class _Resources(NamedTuple):
    """The rules and limits whose slack a label tracks. Each table has a row per layer and a column per resource."""

    slack: Floats  # before the first layer
    duals: Floats
    usage: Floats  # by the layer's entry, if it is selected
    least_usage_after: Floats  # by all later layers together
    most_usage_after: Floats


def best_path(
    sets: ConditionSets,
    fixing: Fixing,
    rows: RowsWithDuals,
    hint: Bools,
    cutoff: float,
    upper_bound: float,
    width: int,
    deadline: float,
) -> PathResult:
    """Return the best selection within the fixing that is worth more than `cutoff`.

    Args:
        rows: The rules and limits, with the duals that gave `upper_bound`.
        hint: A good selection. If `width` is too small for a proof, the paths that stay are those that do best when
            they end like the hint.
        width: The most nodes in a layer of the diagram.
    """
    gap = upper_bound - cutoff
    slack = rows.bounds + _NOISE * np.abs(rows.bounds) - rows.matrix @ fixing.required
    fixed_value = sets.rankings.least_gain @ fixing.required
    noise = _NOISE * (abs(cutoff) + gap + float(rows.duals @ np.abs(rows.bounds)))
    charges = rows.duals @ rows.matrix
    layers, complete = build_diagram(sets, fixing.free, hint, charges, gap + 4 * noise, width, deadline)
    completions = _best_completions(layers, charges)
    bound = inf
    if complete:
        # Whatever the diagram lacks is more than the gap behind its best path, even after rounding.
        bound = float(fixed_value + rows.duals @ slack + completions[0][0]) - gap - 3 * noise
    bound = max(bound, cutoff)

    resources = _resources(rows, slack, layers)
    # The labels, starting with the empty path.
    node = np.zeros(1, dtype=np.int64)
    value = np.array([fixed_value])
    slacks = resources.slack[None]
    history = []
    for place, layer in enumerate(layers):
        check_deadline(deadline)
        # Each label is extended in both ways. Those that leave the entry out come first.
        label_count = len(node)
        value = (value + layer.gain[:, node]).ravel()
        node = layer.child[:, node].ravel()
        slacks = np.concatenate([slacks, slacks - resources.usage[place]])
        # Slack that the later layers cannot use is worthless, and without it more labels are alike.
        slacks = np.minimum(slacks, resources.most_usage_after[place])

        label_bound = value + slacks @ resources.duals + completions[place + 1][node] + noise
        can_fit = (slacks >= resources.least_usage_after[place]).all(axis=1)
        survivors = ((label_bound > cutoff) & can_fit).nonzero()[0]
        if not len(survivors):
            return PathResult(None, bound)
        if len(survivors) > FEW_LABELS:
            survivors = survivors[_undominated(node[survivors], slacks[survivors], value[survivors])]
        if len(survivors) > MOST_LABELS:
            survivors = survivors[np.argsort(-label_bound[survivors], kind="stable")]
            bound = max(bound, float(label_bound[survivors[MOST_LABELS]]))
            survivors = survivors[:MOST_LABELS]
        node, slacks, value = node[survivors], slacks[survivors], value[survivors]
        history.append((survivors, label_count))

    selected = fixing.required.copy()
    label = int(value.argmax())
    for layer, (survivors, label_count) in zip(reversed(layers), reversed(history), strict=True):
        is_selected, label = divmod(int(survivors[label]), label_count)
        selected[layer.entry] = is_selected
    return PathResult(selected, bound)


def _resources(rows: RowsWithDuals, slack: Floats, layers: list[Layer]) -> _Resources:
    """Return the rows that the free entries could break or that have a dual, those with the most free entries first."""
    entries = [layer.entry for layer in layers]
    free_part = rows.matrix[:, entries].toarray()
    could_break = np.maximum(free_part, 0).sum(axis=1) > slack
    tracked = np.flatnonzero(could_break | (rows.duals > 0))
    tracked = tracked[np.argsort(-np.count_nonzero(free_part[tracked], axis=1), kind="stable")]
    usage = free_part[tracked].T
    # In a row of whole numbers the slack rounds down. In any other, sums get a margin for their rounding.
    is_inexact = (usage % 1).any(axis=0)
    margin = np.where(is_inexact, _NOISE * np.abs(rows.bounds[tracked]), 0.0)
    return _Resources(
        slack=np.where(is_inexact, slack[tracked], np.floor(slack[tracked])),
        duals=rows.duals[tracked],
        usage=usage,
        least_usage_after=_sums_after(np.minimum(usage, 0)),
        most_usage_after=_sums_after(np.maximum(usage, 0)) + margin,
    )


def _best_completions(layers: list[Layer], charges: Floats) -> list[Floats]:
    """Return, by layer and node, the most that the rest of a path earns after charges.

    Each array ends with an extra -inf, which a dropped child's index of -1 reads.
    """
    completions = [np.array([0, -inf])]
    for layer in reversed(layers):
        if_left_out, if_selected = layer.gain + completions[-1][layer.child]
        completions.append(np.append(np.maximum(if_left_out, if_selected - charges[layer.entry]), -inf))
    return completions[::-1]


def _sums_after(table: Floats) -> Floats:
    """Return, for each row of the table, the sum of the rows after it."""
    return np.cumulative_sum(table[::-1], axis=0, include_initial=True)[-2::-1]


def _undominated(node: Ints, slacks: Floats, value: Floats) -> Ints:
    """Return the labels that no other beats in both value and the first slack, with the same node and other slacks."""
    group = node
    if slacks.shape[1] > 1:
        group = first_equal_row(np.column_stack([node, slacks[:, 1:]]))
    value_rank = np.empty(len(value), dtype=np.int64)
    value_rank[np.argsort(value, kind="stable")] = np.arange(len(value))
    first_slack = slacks[:, :1].sum(axis=1)  # 0 if no row is tracked
    # In order of falling slack, a label must be worth more than all before it. Each group's ranks are shifted above
    # those of the group before, so that one running maximum serves them all.
    order = np.lexsort((-value_rank, -first_slack, group))
    shifted_rank = (value_rank + group * len(value))[order]
    return np.asarray(order[shifted_rank == np.maximum.accumulate(shifted_rank)])
