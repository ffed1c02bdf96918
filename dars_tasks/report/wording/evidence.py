"""What each requirement of a roadmap rests on: what it takes, and whether its figures are stated or from sales."""

from typing import Any

import numpy as np

from ...domain.inputs import Inputs
from ...domain.phrases import listed
from ..blocks import Block, Table
from .roadmap import quantity

_STATED_NAMED = 4


def rows(inputs: Inputs) -> list[dict[str, Any]]:
    """JSON-ready data for each requirement."""
    catalog, buyers, customers = inputs.catalog, inputs.purchases.buyers, inputs.purchases.customers
    stated: list[list[str]] = [[] for _ in catalog.ids]
    for link in catalog.stated_dependencies:
        stated[link.requirement].append(catalog.ids[link.depends_on])
    return [
        {
            "probability_source": "sales" if np.isnan(catalog.stated_probability[position]) else "stated",
            # Nothing can be mined about what no one has, or everyone.
            "dependency_sources": ["mined"] * int(0 < buyers[position] < customers) + ["stated"] * bool(others),
            "stated_depends_on": others,
            "demands": {resource: float(amounts[position]) for resource, amounts in catalog.demands.items()},
        }
        for position, others in enumerate(stated)
    ]


def table(inputs: Inputs) -> list[Block]:
    """Nothing, for a project without releases."""
    catalog = inputs.catalog
    if catalog.shipped is None:
        return []
    cells = [
        (
            id_,
            "shipped" if position in catalog.shipped else _takes(row),
            "stated" if row["probability_source"] == "stated" else "from sales" if bought else "none, so 0",
            _dependencies(row),
        )
        for position, (id_, row, bought) in enumerate(
            zip(catalog.ids, rows(inputs), inputs.purchases.buyers, strict=True)
        )
    ]
    return [Table(("Requirement", "Takes", "Probability", "Dependencies"), cells)]


def _takes(row: dict[str, Any]) -> str:
    return ", ".join(f"{resource} {quantity(amount)}" for resource, amount in row["demands"].items() if amount) or "-"


def _dependencies(row: dict[str, Any]) -> str:
    words = {
        "mined": "any that the sales show",
        "stated": f"stated on {listed(row['stated_depends_on'], _STATED_NAMED)}",
    }
    return "; ".join(words[source] for source in row["dependency_sources"]) or "none"
