"""What the items table says of packaging: which requirements are sold as one, and who chose which package."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.phrases import listed
from ..domain.purchases import Packages

_MOST_NAMED = 20


def find_packages(owned: csr_array, grants: csr_array) -> Packages | None:
    """Merge the items that grant the same into packages, or return None if no item that is owned grants several.

    `owned` has a row per customer and a column per item, and `grants` a row per item. A requirement that no owned item
    grants is a package of its own, which nobody has.
    """
    items = np.unique(owned.indices)
    granted = [tuple(sorted(row.tolist())) for row in np.split(grants.indices, grants.indptr[1:-1])]
    contents = {granted[item] for item in items}
    if all(len(content) <= 1 for content in contents):
        return None
    unsold = set(range(grants.shape[1])).difference(*contents)
    packages = sorted(contents | {(requirement,) for requirement in unsold})
    number_of = {content: number for number, content in enumerate(packages)}
    of_item = [(item, number_of[granted[item]]) for item in items]
    held = [(number, requirement) for number, content in enumerate(packages) for requirement in content]
    merged = owned @ _boolean_matrix(of_item, (grants.shape[0], len(packages)))
    merged.sort_indices()
    return Packages(merged, _boolean_matrix(held, (len(packages), grants.shape[1])))


def _boolean_matrix(cells: list[tuple[int, int]], shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(cells), dtype=bool), tuple(np.array(cells, dtype=np.int32).T)), shape=shape)


def sold_together(grants: csr_array) -> tuple[tuple[int, ...], ...]:
    """Return the groups of requirements that exactly the same of these items grant."""
    columns = grants.tocsc()
    groups = defaultdict(list)
    for requirement, items in enumerate(np.split(columns.indices, columns.indptr[1:-1])):
        if len(items):
            groups[frozenset(items.tolist())].append(requirement)
    return tuple(tuple(group) for group in groups.values() if len(group) > 1)


def sold_together_warnings(together: tuple[tuple[int, ...], ...], catalog: Catalog) -> list[Finding]:
    """Name each group of requirements that is only sold together."""
    findings = []
    for group in together[:_MOST_NAMED]:
        ids = [catalog.ids[position] for position in group]
        names = f"{listed(ids[:-1])} and {ids[-1]}"
        if len(ids) > _MOST_NAMED + 1:
            names = listed(ids, _MOST_NAMED)
        message = (
            f"{names} are only ever sold together, so the sales say nothing of a dependency between them, and none is "
            "mined. If one needs another, state it in [dependencies] or [rules]."
        )
        findings.append(Finding("warning", "sold_together", message, count=len(group)))
    more = len(together) - _MOST_NAMED
    if more > 0:
        message = f"{more:,} more groups are only sold together."
        findings.append(Finding("warning", "sold_together", message, count=more))
    return findings
