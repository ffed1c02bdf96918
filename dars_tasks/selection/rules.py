"""The kinds of rule, twice: by their definitions, to verify plans, and as linear rows, to find them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats, Rule

# How many of the first group are selected, less how many of the second, is at most the bound.
_Row = tuple[Sequence[int], Sequence[int], int]


def broken_rules(rules: Iterable[Rule], selected: Bools) -> tuple[Rule, ...]:
    """Return the rules that a selection breaks, in the order given."""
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
        case "together":
            return chosen.issuperset(rule.members) or chosen.isdisjoint(rule.members)
        case "exactly_one":
            return len(chosen.intersection(rule.members)) == 1
        case "at_least_one":
            return not chosen.isdisjoint(rule.members)
        case "at_most_one":
            return len(chosen.intersection(rule.members)) <= 1
        case "always":
            return chosen.issuperset(rule.members)
        case "never":
            return chosen.isdisjoint(rule.members)
        case "consists_of":
            return (rule.requirement in chosen) == chosen.issuperset(rule.others)


def rule_rows(rules: Iterable[Rule], size: int) -> tuple[csr_array, Floats]:
    """Return a matrix and bounds such that a selection obeys the rules exactly when `matrix @ selected <= bounds`."""
    rows = [row for rule in rules for row in _rows(rule)]
    # The groups come in pairs: each row's added requirements, and then its subtracted ones.
    groups = [group for added, subtracted, _ in rows for group in (added, subtracted)]
    group_sizes = np.fromiter(map(len, groups), dtype=np.int64)
    columns = np.fromiter(chain.from_iterable(groups), dtype=np.int64)
    row_numbers, is_subtracted = np.divmod(np.repeat(np.arange(len(groups)), group_sizes), 2)
    signs = np.where(is_subtracted, -1.0, 1.0)
    matrix = csr_array((signs, (row_numbers, columns)), shape=(len(rows), size))
    matrix.eliminate_zeros()
    return matrix, np.array([bound for _, _, bound in rows], dtype=float)


def _rows(rule: Rule) -> Iterator[_Row]:
    """Yield the linear rows that together say the same as the rule."""
    first = (rule.requirement,)
    match rule.kind:
        case "requires":
            for other in rule.others:
                yield first, (other,), 0
        case "requires_any":
            yield first, tuple(dict.fromkeys(rule.others)), 0
        case "conflicts":
            for other in rule.others:
                yield (rule.requirement, other), (), 1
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
        case "consists_of":
            parts = tuple(dict.fromkeys(rule.others))
            for part in parts:
                yield first, (part,), 0
            yield parts, first, len(parts) - 1
