"""Makes the synthetic sales of the roadmap example, which cover what has shipped.

python -m dars_tasks.examples.invoicing
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from random import Random

FILE = Path(__file__).parent / "roadmap" / "synthetic-sales.csv"
_CUSTOMERS = 600
# A feature is bought by its share of all customers or, if it has a parent, of the parent's buyers and by few others.
_FEATURES = (
    ("invoices", 0.85, None),
    ("time-tracking", 0.5, None),
    ("expenses", 0.45, None),
    ("card-payments", 0.6, "invoices"),
    ("reports", 0.7, "expenses"),
    ("public-api", 0.2, None),
)
_SELDOM = 0.1


def sales() -> Iterator[tuple[str, str]]:
    random = Random(1)
    yield "customer", "requirement"
    for number in range(1, _CUSTOMERS + 1):
        bought: list[str | None] = [None]
        for feature, share, parent in _FEATURES:
            if random.random() < (share if parent in bought else _SELDOM):
                bought.append(feature)
                yield f"synthetic-{number:03}", feature


if __name__ == "__main__":
    with FILE.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(sales())
