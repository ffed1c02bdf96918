"""This script makes the synthetic sales of the roadmap example, which cover what has shipped.

python -m dars_tasks.examples.invoicing
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from random import Random

FILE = Path(__file__).parent / "roadmap" / "synthetic-sales.csv"
_CUSTOMERS = 600
# Each feature with the chance that a customer buys it, and the earlier feature that it needs, if any.
_FEATURES = (
    ("invoices", 0.85, None),
    ("time-tracking", 0.5, None),
    ("expenses", 0.45, None),
    ("card-payments", 0.6, "invoices"),
    ("reports", 0.7, "expenses"),
    ("public-api", 0.2, None),
)
# The chance that a customer buys a feature although they lack what it needs.
_CHANCE_WITHOUT_NEEDED = 0.1


def sales() -> Iterator[tuple[str, str]]:
    """Yield the header, and then a row per purchase. The rows are the same on every call."""
    random = Random(1)
    yield "customer", "requirement"
    for number in range(1, _CUSTOMERS + 1):
        bought: list[str] = []
        for feature, chance, needed in _FEATURES:
            if needed is not None and needed not in bought:
                chance = _CHANCE_WITHOUT_NEEDED
            if random.random() < chance:
                bought.append(feature)
                yield f"synthetic-{number:03}", feature


if __name__ == "__main__":
    with FILE.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(sales())
