"""The best plan of a small core by dynamic programming over its decision diagram. No solver has a part in it."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Fixing
from ..models.cuts import PricedRows
from ..models.diagram import Layer, build_diagram
from ..models.levels import Levels
from ..solver.backend import seconds_left

MOST_PATHS = 1500
# More than the rounding of any sum here, as a share of its terms.
_NOISE = 1e-12


class Found(NamedTuple):
    selected: Bools | None  # it may still miss a limit by a rounding error
    bound: float  # on the plans that were not compared with it


def best_path(
    levels: Levels,
    fixing: Fixing,
    rows: PricedRows,
    hint: Bools,
    span: tuple[float, float],
    width: int,
    deadline: float,
) -> Found:
    """The best plan whose value is in the span, which ends at the bound that the rows' prices gave.

    With a `width` too small for a proof, the plans that are kept are those that finish best in the way of the hint.
    """
    least, spare = span[0], span[1] - span[0]
    usage = rows.matrix[:, fixing.free]
    room = rows.bounds + _NOISE * np.abs(rows.bounds) - rows.matrix @ fixing.required
    value = np.array([levels.chains.least_gain @ fixing.required])
    noise = _NOISE * (abs(least) + spare + float(rows.prices @ np.abs(rows.bounds)))
    charges = rows.prices @ rows.matrix
    layers, complete = build_diagram(levels, fixing.free, hint, charges, spare + 4 * noise, width, deadline)
    ahead = _ahead(layers, charges)
    bound = float(value[0] + rows.prices @ room + ahead[0][0]) - spare - 3 * noise if complete else inf

    counted = np.flatnonzero((usage.maximum(0).sum(axis=1) > room) | (rows.prices > 0))
    counted = counted[np.argsort(-np.diff(usage.indptr)[counted], kind="stable")]
    uses = rows.matrix[counted][:, [layer.entry for layer in layers]].toarray().T
    # What each row may yet be asked for after each layer, at least and at most.
    lowest, highest = (_sums_after(part) for part in (np.minimum(uses, 0), np.maximum(uses, 0)))
    inexact = (uses % 1).any(axis=0)
    highest = highest + inexact * _NOISE * np.abs(rows.bounds[counted])
    rooms = np.where(inexact, room[counted], np.floor(room[counted]))[None]
    node, prices = np.zeros(1, dtype=np.int64), rows.prices[counted]
    trail = []
    for place, layer in enumerate(layers):
        seconds_left(deadline)
        count = len(node)
        value, node = (value + layer.gain[:, node]).ravel(), layer.child[:, node].ravel()
        rooms = np.minimum(np.concatenate([rooms, rooms - uses[place]]), highest[place])
        hope = value + rooms @ prices + ahead[place + 1][node] + noise
        kept = np.flatnonzero((hope > least) & (rooms >= lowest[place]).all(axis=1))
        if not len(kept):
            return Found(None, max(bound, least))
        kept = kept[_undominated(node[kept], rooms[kept], value[kept])]
        if len(kept) > MOST_PATHS:
            kept = kept[np.argsort(-hope[kept], kind="stable")]
            kept, bound = kept[:MOST_PATHS], max(bound, float(hope[kept[MOST_PATHS]]))
        node, rooms, value = node[kept], rooms[kept], value[kept]
        trail.append((kept, count))

    selected, path = fixing.required.copy(), int(value.argmax())
    for layer, (kept, count) in zip(layers[::-1], trail[::-1], strict=True):
        selected[layer.entry], path = divmod(int(kept[path]), count)
    return Found(selected, max(bound, least))


def _ahead(layers: list[Layer], charges: Floats) -> list[Floats]:
    """By layer and node, the most that the rest of a path earns after charges. The last entry is for dropped nodes."""
    ahead = [np.array([0, -inf])]
    for layer in reversed(layers):
        without, with_entry = layer.gain + ahead[-1][layer.child]
        ahead.append(np.append(np.maximum(without, with_entry - charges[layer.entry]), -inf))
    return ahead[::-1]


def _sums_after(table: Floats) -> Floats:
    return np.cumulative_sum(table[::-1], axis=0, include_initial=True)[-2::-1]


def _undominated(node: Ints, rooms: Floats, value: Floats) -> Ints:
    """Of paths that differ in nothing else, those that no other beats in both value and room in the first row."""
    group = node
    if rooms.shape[1] > 1:
        others = np.ascontiguousarray(np.column_stack([node, rooms[:, 1:]]))
        _, group = np.unique(others.view(f"V{others[0].nbytes}").ravel(), return_inverse=True)
    rank = np.empty(len(value), dtype=np.int64)
    rank[np.argsort(value, kind="stable")] = np.arange(len(value))
    order = np.lexsort((-rank, -rooms[:, :1].sum(axis=1), group))
    standing = (rank + group * len(value))[order]
    return np.asarray(order[standing == np.maximum.accumulate(standing)])
