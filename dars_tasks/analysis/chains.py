"""The chain of explicit dependencies behind an influence."""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from scipy.sparse import block_array, csr_array

from ..mining.model import Model, chaining, pair_matrix


@dataclass(frozen=True)
class Link:
    """A dependency and the observed customers behind it. There are no counts if one side is bought by all or none."""

    requirement: str
    depends_on: str
    strength: float
    source: str
    with_both: int | None
    with_requirement_only: int | None
    with_depends_on_only: int | None
    with_neither: int | None
    # Of a link mined as lost buyers: the share of them, signed like the strength, and its interval.
    lost_share: float | None = None
    lost_low: float | None = None
    lost_high: float | None = None

    @property
    def buyers(self) -> int | None:
        if self.with_both is None or self.with_requirement_only is None:
            return None
        return self.with_both + self.with_requirement_only


def strongest_chain(model: Model, requirement: int, depends_on: int, *, positive: bool) -> list[Link]:
    """The shortest among the strongest chains of this sign; empty if there is none."""
    level = (model.influence.positive if positive else model.influence.negative)[requirement, depends_on]
    if level == 0:
        return []
    signed = level if positive else -level
    if len(model.dependencies.filter(requirement=requirement, depends_on=depends_on, strength=signed)):
        return [_link(model, requirement, depends_on)]
    from scipy.sparse.csgraph import breadth_first_order  # slow to load, and most influences are direct

    size = len(model.catalog)
    strength = pair_matrix(chaining(model.dependencies, model.measure), "strength", size)
    plus, minus = csr_array(strength >= level), csr_array(strength <= -level)
    _, previous = breadth_first_order(block_array([[plus, minus], [minus, plus]], format="csr"), requirement)
    path = [depends_on if positive else depends_on + size]
    while path[-1] != requirement:
        path.append(previous[path[-1]])
    return [_link(model, tail, head) for tail, head in pairwise(np.array(path[::-1]) % size)]


def _link(model: Model, tail: int, head: int) -> Link:
    row = model.dependencies.filter(requirement=tail, depends_on=head).row(0, named=True)
    row |= {"requirement": model.catalog.ids[tail], "depends_on": model.catalog.ids[head]}
    return Link(**{field.name: row[field.name] for field in fields(Link)})
