"""Words what each requirement of a roadmap takes to build, and whether its figures are stated or from the sales."""

from typing import Any

import numpy as np

from ...domain.inputs import Inputs
from ...domain.phrases import listed
from ..blocks import Block, TextTable, quantity
from .name_lists import list_cell

_NAMED_AT_MOST = 4


def source_rows(inputs: Inputs) -> list[dict[str, Any]]:
    """Return each requirement's demands and the sources of its probability and dependencies, as JSON-ready data."""
    catalog = inputs.catalog
    purchases = inputs.purchases
    stated_depends_on: list[list[str]] = [[] for _ in catalog.ids]
    for dependency in catalog.stated_dependencies:
        stated_depends_on[dependency.requirement].append(catalog.ids[dependency.depends_on])

    rows = []
    for position, others in enumerate(stated_depends_on):
        dependency_sources = []
        if 0 < purchases.buyers[position] < purchases.customers:  # nothing can be mined about what none or all have
            dependency_sources.append("mined")
        if others:
            dependency_sources.append("stated")
        rows.append(
            {
                "probability_source": "sales" if np.isnan(catalog.stated_probability[position]) else "stated",
                "dependency_sources": dependency_sources,
                "stated_depends_on": others,
                "demands": {resource: float(amounts[position]) for resource, amounts in catalog.demands.items()},
            }
        )
    return rows


def source_table(inputs: Inputs) -> list[Block]:
    """Show the same as a table, if the project has releases."""
    catalog = inputs.catalog
    if catalog.shipped is None:
        return []
    cells = []
    for position, row in enumerate(source_rows(inputs)):
        takes = _demands(row)
        if position in catalog.shipped:
            takes = "shipped"
        probability = _probability_source(row, inputs.purchases.buyers[position])
        cells.append((catalog.ids[position], takes, probability, _dependency_sources(row)))
    return [TextTable(("Requirement", "Takes", "Probability", "Dependencies"), cells)]


def _demands(row: dict[str, Any]) -> str:
    return list_cell([f"{resource} {quantity(demand)}" for resource, demand in row["demands"].items() if demand])


def _probability_source(row: dict[str, Any], buyers: int) -> str:
    if row["probability_source"] == "stated":
        return "stated"
    if buyers:
        return "from sales"
    return "none, so 0"


def _dependency_sources(row: dict[str, Any]) -> str:
    words = {
        "mined": "any that the sales show",
        "stated": f"stated on {listed(row['stated_depends_on'], _NAMED_AT_MOST)}",
    }
    return "; ".join(words[source] for source in row["dependency_sources"]) or "none"
