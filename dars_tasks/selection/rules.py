"""The nine rules, twice: by their definitions, to check plans, and as linear rows, to find them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats, Rule

# The sum of the first group, less the sum of the second, is at most the bound.
_Row = tuple[Sequence[int], Sequence[int], int]


def broken_rules(rules: Iterable[Rule], selected: Bools) -> tuple[Rule, ...]:
    chosen = set(np.flatnonzero(selected).tolist())
    return tuple(rule for rule in rules if not _holds(rule, chosen))


def _holds(rule: Rule, chosen: set[int]) -> bool:
    match rule.kind:
        case "requires":
            return rule.requirement not in chosen or chosen.issuperset(rule.others)
        case "requires_any":
            return rule.requirement not in chosen or not chosen.isdisjoint(rule.others)
        case "conflicts":
            return rule.requirement not in chosen or chosen.isdisjoint(rule.others)
    count, size = len(chosen.intersection(rule.members)), len(rule.members)
    return {
        "together": count in (0, size),
        "exactly_one": count == 1,
        "at_least_one": count >= 1,
        "at_most_one": count <= 1,
        "always": count == size,
        "never": count == 0,
    }[rule.kind]


def rule_rows(rules: Iterable[Rule], size: int) -> tuple[csr_array, Floats]:
    """A matrix and bounds such that a selection obeys the rules exactly when `matrix @ selected <= bounds`."""
    rows = [row for rule in rules for row in _rows(rule)]
    groups = [group for row in rows for group in row[:2]]
    columns = np.fromiter(chain.from_iterable(groups), dtype=np.int64)
    owners, sides = np.divmod(np.repeat(np.arange(len(groups)), np.fromiter(map(len, groups), dtype=np.int64)), 2)
    matrix = csr_array((1.0 - 2 * sides, (owners, columns)), shape=(len(rows), size))
    matrix.eliminate_zeros()
    return matrix, np.array([row[2] for row in rows], dtype=float)


def _rows(rule: Rule) -> Iterator[_Row]:
    first = (rule.requirement,)
    match rule.kind:
        case "requires":
            yield from ((first, (other,), 0) for other in rule.others)
        case "requires_any":
            yield first, tuple(dict.fromkeys(rule.others)), 0
        case "conflicts":
            yield from (((*first, other), (), 1) for other in rule.others)
        case "together":
            for other in rule.others:
                yield first, (other,), 0
                yield (other,), first, 0
        case "exactly_one":
            yield rule.members, (), 1
            yield (), rule.members, -1
        case "at_least_one":
            yield (), rule.members, -1
        case "at_most_one":
            yield rule.members, (), 1
        case "always":
            yield (), rule.members, -len(rule.members)
        case "never":
            yield rule.members, (), 0
