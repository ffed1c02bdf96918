"""A few customers with what they are taken to own, in which a person sees a misreading at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .proposal import Proposal

_QUANTILES = (1, 0.75, 0.5, 0.25, 0)  # of how much a customer owns; merged guests show at the top


@dataclass(frozen=True)
class ExampleCustomer:
    """One customer of the export. It is shown to the user who has the export, and stored nowhere."""

    customer: str
    owns: list[str]


def example_customers(proposal: Proposal, grants: Mapping[str, list[str]]) -> list[ExampleCustomer]:
    """Pick customers from the one who owns most to one who owns least. `grants` has each item's names to show."""
    items = list(grants)
    owned, ids = proposal.read().ownership_by_id(items, proposal.settings())
    if not owned.shape[0]:
        return []
    by_size = np.argsort(owned.sum(axis=1), kind="stable")
    examples = []
    for customer in dict.fromkeys(int(by_size[round(share * (len(by_size) - 1))]) for share in _QUANTILES):
        names = [name for item in sorted(owned[[customer]].indices) for name in grants[items[item]]]
        examples.append(ExampleCustomer(ids.get(customer, "(not named)"), list(dict.fromkeys(names))))
    return examples
