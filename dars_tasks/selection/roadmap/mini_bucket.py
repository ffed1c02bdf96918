"""The most that a partly decided product can still be worth, at several prices of its resources at once.

Value and rules are a sum of small tables, each over a few linked requirements. Taking the best of one requirement at a
time (bucket elimination) leaves, for each, what either choice gives up. Where a table would grow too large it is split
or its weakest links are ignored, which can only overrate a product.
"""

from collections.abc import Iterator
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from ..constraints import Fixing

WIDEST = 13  # requirements in one table
_NARROW = 4


class Term(NamedTuple):
    scope: tuple[int, ...]
    table: Floats  # an axis of two per requirement in the scope, then one for the prices


class Step(NamedTuple):
    """One requirement's turn. Each table is by its choice, by the earlier choices as a binary number, and by prices."""

    requirement: int
    regrets: list[tuple[tuple[int, ...], Floats]]


class Outlook(NamedTuple):
    start: Floats  # by prices, before any choice
    steps: list[Step]


def penalty_terms(gains: Floats, influence: Floats, fixing: Fixing) -> Iterator[Term]:
    """What each requirement loses to its unmet influences."""
    free = fixing.free
    for owner in np.flatnonzero(fixing.allowed & (gains > 0) & influence.any(axis=1)).tolist():
        strengths = influence[owner]
        certain = np.where(fixing.required, -strengths, strengths)[~free].max(initial=0.0)
        causes = np.flatnonzero(free & (np.abs(strengths) > certain))
        causes = causes[np.argsort(-np.abs(strengths[causes]), kind="stable")][: WIDEST - 1]
        penalty = np.array(certain)
        for strength in strengths[causes]:
            penalty = np.maximum.outer(penalty, [strength, -strength])
        loss = -gains[owner] * penalty[..., None]
        scope = tuple(causes.tolist())
        yield Term((owner, *scope), np.array([0 * loss, loss])) if free[owner] else Term(scope, loss)


def rule_terms(rules: csr_array, bounds: Floats, fixing: Fixing) -> Iterator[Term]:
    free, rooms = fixing.free, bounds - rules @ fixing.required
    for first, last, room in zip(rules.indptr, rules.indptr[1:], rooms, strict=False):
        members, signs = rules.indices[first:last], rules.data[first:last]
        members, signs = members[free[members]], signs[free[members]]
        if len(members) <= WIDEST and np.maximum(signs, 0).sum() > room:
            used = np.zeros(())
            for sign in signs:
                used = np.add.outer(used, [0, sign])
            yield Term(tuple(members.tolist()), np.where(used <= room, 0.0, -inf)[..., None])


def look_ahead(terms: list[Term], gains: Floats, fixing: Fixing) -> Outlook:
    """`gains` has a row per requirement and a column per set of prices, the first of them the best."""
    order = _order(terms, np.flatnonzero(fixing.free), np.abs(gains[:, 0]))
    rank = {requirement: place for place, requirement in enumerate(order)}
    buckets: list[list[Term]] = [[Term((own,), np.array([0 * gains[own], gains[own]]))] for own in order] + [[]]

    def file(scope: tuple[int, ...], table: Floats) -> None:
        axes = sorted(range(len(scope)), key=lambda axis: rank[scope[axis]])
        term = Term(tuple(scope[axis] for axis in axes), table.transpose(*axes, len(scope)))
        buckets[rank[term.scope[0]] if scope else -1].append(term)

    for term in terms:
        file(*term)
    steps = []
    for requirement, bucket in zip(order, buckets, strict=False):
        regrets = []
        for scope, total in _balanced([_summed(group, rank) for group in _groups(bucket)]):
            best = np.max(total, axis=0)
            file(scope[1:], best)
            regret = total - np.where(best == -inf, 0, best)
            regrets.append((scope[1:], regret.reshape(2, -1, regret.shape[-1])))
        steps.append(Step(requirement, regrets))
    return Outlook(fixing.required @ gains + sum(term.table for term in buckets[-1]), steps[::-1])


def _summed(group: list[Term], rank: dict[int, int]) -> Term:
    scope = tuple(sorted({member for term in group for member in term.scope}, key=rank.__getitem__))
    return Term(scope, reduce(np.add, (_spread(term, scope) for term in group)))


def _spread(term: Term, scope: tuple[int, ...]) -> Floats:
    return term.table.reshape(*(1 + (member in term.scope) for member in scope), -1)


def _balanced(parts: list[Term]) -> list[Term]:
    """Moves value between the parts of a split table until they agree on what they share. Their sum is unchanged."""
    if len(parts) == 1:
        return parts
    shared = set.intersection(*(set(part.scope) for part in parts))
    common = tuple(member for member in parts[0].scope if member in shared)
    bests = [
        table.max(axis=tuple(axis for axis, member in enumerate(scope) if member not in shared))
        for scope, table in parts
    ]
    mean = reduce(np.add, bests) / len(parts)
    shifts = (Term(common, mean - np.where(best == -inf, 0, best)) for best in bests)
    return [Term(scope, table + _spread(shift, scope)) for (scope, table), shift in zip(parts, shifts, strict=True)]


def _groups(bucket: list[Term]) -> list[list[Term]]:
    groups: list[tuple[set[int], list[Term]]] = []
    for term in sorted(bucket, key=lambda term: -len(term.scope)):
        for members, group in groups:
            if len(members.union(term.scope)) <= WIDEST:
                members.update(term.scope)
                group.append(term)
                break
        else:
            groups.append((set(term.scope), [term]))
    return [group for _, group in groups]


def _order(terms: list[Term], free: Ints, clarity: Floats) -> list[int]:
    """The closest calls first, as far as that keeps the tables small. They are then decided last."""
    neighbours: dict[int, set[int]] = {own: set() for own in free[np.argsort(clarity[free], kind="stable")].tolist()}
    for term in terms:
        for member in term.scope:
            neighbours[member].update(term.scope)
    order = []
    while neighbours:
        narrow = (own for own, others in neighbours.items() if len(others) <= _NARROW)
        chosen = next(narrow, None)
        order.append(chosen := min(neighbours, key=lambda own: len(neighbours[own])) if chosen is None else chosen)
        others = neighbours.pop(chosen) - {chosen}
        for other in others:
            neighbours[other] |= others if len(others) < 2 * WIDEST else set()  # a far wider table is split anyway
            neighbours[other].discard(chosen)
    return order
