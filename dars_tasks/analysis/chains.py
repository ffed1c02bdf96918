"""Finding the chain of dependencies behind an influence."""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from scipy.sparse import block_array, csr_array

from ..mining.model import Model, chainable_dependencies, pair_matrix


@dataclass(frozen=True)
class ChainStep:
    """One dependency of a chain, and the observed customers behind it.

    There are no counts if one of its two requirements is bought by all customers or by none.
    """

    requirement: str
    depends_on: str
    strength: float
    source: str
    with_both: int | None
    with_requirement_only: int | None
    with_depends_on_only: int | None
    with_neither: int | None
    # Of a dependency mined as lost buyers: the share of them, signed like the strength, and its interval.
    lost_share: float | None = None
    lost_low: float | None = None
    lost_high: float | None = None

    @property
    def buyers(self) -> int | None:
        """The number of customers who have the dependent requirement."""
        if self.with_both is None or self.with_requirement_only is None:
            return None
        return self.with_both + self.with_requirement_only


def strongest_chain(model: Model, requirement: int, depends_on: int, *, positive: bool) -> list[ChainStep]:
    """Return the shortest among the strongest chains of this sign, or an empty list if there is no such chain.

    A chain is as strong as its weakest dependency. So this is a breadth-first search over the dependencies that are at
    least as strong as the influence. The graph has each requirement twice, once for each sign of the chain so far, and
    a negative dependency leads from one copy to the other.
    """
    size = len(model.catalog)
    if positive:
        strength = model.influence.positive[requirement, depends_on]
        signed_strength = strength
        goal = depends_on
    else:
        strength = model.influence.negative[requirement, depends_on]
        signed_strength = -strength
        goal = depends_on + size
    if strength == 0:
        return []
    direct = model.dependencies.filter(requirement=requirement, depends_on=depends_on, strength=signed_strength)
    if not direct.is_empty():
        return [_dependency(model, requirement, depends_on)]
    from scipy.sparse.csgraph import breadth_first_order  # slow to load, and most influences are direct

    strengths = pair_matrix(chainable_dependencies(model.dependencies, model.measure), "strength", size)
    same_sign = csr_array(strengths >= strength)
    other_sign = csr_array(strengths <= -strength)
    graph = block_array([[same_sign, other_sign], [other_sign, same_sign]], format="csr")
    _, previous = breadth_first_order(graph, requirement)
    backwards = [goal]
    while backwards[-1] != requirement:
        backwards.append(previous[backwards[-1]])
    path = np.array(backwards[::-1]) % size
    return [_dependency(model, tail, head) for tail, head in pairwise(path)]


def _dependency(model: Model, requirement: int, depends_on: int) -> ChainStep:
    row = model.dependencies.filter(requirement=requirement, depends_on=depends_on).row(0, named=True)
    row |= {"requirement": model.catalog.ids[requirement], "depends_on": model.catalog.ids[depends_on]}
    return ChainStep(**{field.name: row[field.name] for field in fields(ChainStep)})
