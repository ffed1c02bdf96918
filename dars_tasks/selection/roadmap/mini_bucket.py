"""The mini-bucket bound (Dechter and Rish) on what a partial selection can still score.

The score and the rules are a sum of *factors*: small tables, each over a few requirements, its *scope*. Bucket
elimination maximises out one requirement at a time. For each, that leaves its *regrets*: what either choice gives up,
given the requirements that are eliminated later. A search decides them in the reverse order, and adds up the regrets.

Where a table would grow too large, its bucket is split into mini-buckets, or its weakest influences are ignored. Both
can only overrate a selection. Every table has a last axis for the sets of duals, so that all are bounded at once.
"""

from collections.abc import Iterator
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from ..constraints import Fixing

# The most requirements in one table, known as the i-bound. Each one more doubles the table.
LARGEST_SCOPE = 13
# A requirement whose bucket has at most this scope is cheap to eliminate, so it need not wait for one with a smaller.
_CHEAP_SCOPE = 4


class Factor(NamedTuple):
    """A part of the score that depends on only a few requirements."""

    scope: tuple[int, ...]
    table: Floats  # an axis of two (left out, selected) per requirement in the scope, then one for the sets of duals


class Regrets(NamedTuple):
    """What each choice for one requirement adds to the bound, which is never above 0."""

    scope: tuple[int, ...]  # the requirements, all decided earlier, on which that depends
    table: Floats  # indexed by the choice, by the choices of the scope read as a binary number, and by the duals


class Decision(NamedTuple):
    """One requirement's turn in the search, with the regrets of each of its mini-buckets."""

    requirement: int
    regrets: list[Regrets]


class MiniBucketBound(NamedTuple):
    """The bound before any decision, for each set of duals, and the decisions in the order of the search."""

    at_root: Floats
    decisions: list[Decision]


def penalty_factors(gains: Floats, influence: Floats, fixing: Fixing) -> Iterator[Factor]:
    """Yield, for each requirement, what it loses to its penalty. Only the strongest influences that fit are counted."""
    free = fixing.free
    for requirement in np.flatnonzero(fixing.allowed & (gains > 0) & influence.any(axis=1)).tolist():
        influences = influence[requirement]
        certain_penalty = np.where(fixing.required, -influences, influences)[~free].max(initial=0.0)
        causes = np.flatnonzero(free & (np.abs(influences) > certain_penalty))
        causes = causes[np.argsort(-np.abs(influences[causes]), kind="stable")][: LARGEST_SCOPE - 1]
        penalty = np.array(certain_penalty)
        for strength in influences[causes]:
            penalty = np.maximum.outer(penalty, [strength, -strength])
        loss = -gains[requirement] * penalty[..., None]
        scope = tuple(causes.tolist())
        if free[requirement]:
            yield _if_selected(requirement, Factor(scope, loss))
        else:
            yield Factor(scope, loss)


def rule_factors(rules: csr_array, bounds: Floats, fixing: Fixing) -> Iterator[Factor]:
    """Yield a factor that is -inf where a rule's row is broken, for each row that can be and that fits a table."""
    free = fixing.free
    for row, slack in enumerate(bounds - rules @ fixing.required):
        cells = slice(rules.indptr[row], rules.indptr[row + 1])
        is_free = free[rules.indices[cells]]
        members = rules.indices[cells][is_free]
        coefficients = rules.data[cells][is_free]
        if len(members) <= LARGEST_SCOPE and np.maximum(coefficients, 0).sum() > slack:
            used = np.zeros(())
            for coefficient in coefficients:
                used = np.add.outer(used, [0, coefficient])
            yield Factor(tuple(members.tolist()), np.where(used <= slack, 0.0, -inf)[..., None])


def eliminate(factors: list[Factor], gains: Floats, fixing: Fixing) -> MiniBucketBound:
    """Run mini-bucket elimination over the free requirements, on the sum of their gains and the factors.

    `gains` has a row per requirement and a column per set of duals, of which the first is the relaxation's.
    """
    order = _elimination_order(factors, np.flatnonzero(fixing.free), np.abs(gains[:, 0]))
    rank = {requirement: position for position, requirement in enumerate(order)}
    buckets = {requirement: [_if_selected(requirement, Factor((), gains[requirement]))] for requirement in order}
    constants: list[Floats] = []

    def put_in_bucket(factor: Factor) -> None:
        """Give a factor to the first of its requirements to be eliminated."""
        if factor.scope:
            ordered = _in_order(factor, rank)
            buckets[ordered.scope[0]].append(ordered)
        else:
            constants.append(factor.table)

    for factor in factors:
        put_in_bucket(factor)
    decisions = []
    for requirement in order:
        sums = [_add_factors(mini_bucket, rank) for mini_bucket in _partition(buckets[requirement])]
        regrets = []
        for scope, table in _match_moments(sums):
            best = np.max(table, axis=0)
            put_in_bucket(Factor(scope[1:], best))
            regret = table - _finite_or_zero(best)
            regrets.append(Regrets(scope[1:], regret.reshape(2, -1, regret.shape[-1])))
        decisions.append(Decision(requirement, regrets))
    return MiniBucketBound(fixing.required @ gains + sum(constants), decisions[::-1])


def _if_selected(requirement: int, factor: Factor) -> Factor:
    """Return a factor that equals the given one where the requirement is selected, and is 0 elsewhere."""
    return Factor((requirement, *factor.scope), np.array([np.zeros_like(factor.table), factor.table]))


def _in_order(factor: Factor, rank: dict[int, int]) -> Factor:
    """Return the same factor with its axes in the order of elimination."""
    axes = sorted(range(len(factor.scope)), key=lambda axis: rank[factor.scope[axis]])
    return Factor(tuple(factor.scope[axis] for axis in axes), factor.table.transpose(*axes, len(axes)))


def _add_factors(factors: list[Factor], rank: dict[int, int]) -> Factor:
    """Return the sum of some factors, as one over the union of their scopes."""
    members = {member for factor in factors for member in factor.scope}
    scope = tuple(sorted(members, key=lambda member: rank[member]))
    return Factor(scope, reduce(np.add, (_broadcastable(factor, scope) for factor in factors)))


def _broadcastable(factor: Factor, scope: tuple[int, ...]) -> Floats:
    """Return a factor's table with an axis of length 1 for each further requirement of a wider scope."""
    shape = [2 if member in factor.scope else 1 for member in scope]
    return factor.table.reshape(*shape, -1)


def _finite_or_zero(table: Floats) -> Floats:
    """Replace -inf with 0, so that the table can be subtracted from one that is -inf in the same places."""
    return np.where(table == -inf, 0, table)


def _match_moments(factors: list[Factor]) -> list[Factor]:
    """Shift value between the mini-buckets of one bucket, until their max-marginals agree on what they all share.

    This is moment matching. It leaves their sum unchanged, and makes up for some of what the split loses.
    """
    if len(factors) == 1:
        return factors
    shared = set.intersection(*(set(factor.scope) for factor in factors))
    shared_scope = tuple(member for member in factors[0].scope if member in shared)
    marginals = []
    for scope, table in factors:
        other_axes = tuple(axis for axis, member in enumerate(scope) if member not in shared)
        marginals.append(table.max(axis=other_axes))
    mean = reduce(np.add, marginals) / len(factors)
    matched = []
    for (scope, table), marginal in zip(factors, marginals, strict=True):
        shift = Factor(shared_scope, mean - _finite_or_zero(marginal))
        matched.append(Factor(scope, table + _broadcastable(shift, scope)))
    return matched


def _partition(bucket: list[Factor]) -> list[list[Factor]]:
    """Split a bucket into mini-buckets whose scopes fit a table, by first fit with the widest factors first."""
    mini_buckets: list[tuple[set[int], list[Factor]]] = []
    for factor in sorted(bucket, key=lambda factor: -len(factor.scope)):
        for members, factors in mini_buckets:
            if len(members.union(factor.scope)) <= LARGEST_SCOPE:
                members.update(factor.scope)
                factors.append(factor)
                break
        else:
            mini_buckets.append((set(factor.scope), [factor]))
    return [factors for _, factors in mini_buckets]


def _elimination_order(factors: list[Factor], free: Ints, absolute_gains: Floats) -> list[int]:
    """Order the free requirements so that those with a gain nearest 0 come first, as far as the tables stay small.

    Those are the closest calls, which the search then decides last.
    """
    by_gain = free[np.argsort(absolute_gains[free], kind="stable")].tolist()
    scopes: dict[int, set[int]] = {requirement: set() for requirement in by_gain}  # of each one's bucket
    for factor in factors:
        for member in factor.scope:
            scopes[member].update(factor.scope)
    order = []
    while scopes:
        chosen = _next_to_eliminate(scopes)
        order.append(chosen)
        neighbours = scopes.pop(chosen) - {chosen}
        for neighbour in neighbours:
            if len(neighbours) < 2 * LARGEST_SCOPE:  # a far wider table is split anyway
                scopes[neighbour] |= neighbours
            scopes[neighbour].discard(chosen)
    return order


def _next_to_eliminate(scopes: dict[int, set[int]]) -> int:
    """Return the first requirement that is cheap to eliminate, or else that with the smallest scope (min-degree)."""
    for requirement, scope in scopes.items():
        if len(scope) <= _CHEAP_SCOPE:
            return requirement
    return min(scopes, key=lambda requirement: len(scopes[requirement]))
