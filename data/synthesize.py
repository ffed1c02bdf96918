"""This script makes the case study's synthetic sales again: python -m dars_tasks.examples.synthesize

No row describes a real customer. Only `Random.random` is used, whose sequence Python keeps across versions.
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import NormalDist

FOLDER = Path(__file__).parent
SALES = "synthetic-sales.csv"

_CASE_STUDY_CUSTOMERS = 400
# The share of each latent variable's variance that is the customer's appetite, and so the correlation of any two.
_CASE_STUDY_CORRELATION = 0.25


def case_study_sales() -> Iterator[tuple[str, ...]]:
    """Yield the header and the sales rows of customers with the paper's probabilities, from a one-factor Gaussian.

    The paper publishes no sales. It reports only positive influences, and this is the plainest model that has them.
    """
    random = Random(1)
    normal = NormalDist()
    with (FOLDER / "case-study" / "requirements.csv").open(encoding="utf-8") as file:
        probabilities = {row["id"]: float(row["probability"]) for row in csv.DictReader(file)}
    yield ("customer", "requirement")
    for number in range(1, _CASE_STUDY_CUSTOMERS + 1):
        appetite = normal.inv_cdf(random.random())
        for requirement, probability in probabilities.items():
            noise = normal.inv_cdf(random.random())
            latent = _CASE_STUDY_CORRELATION**0.5 * appetite + (1 - _CASE_STUDY_CORRELATION) ** 0.5 * noise
            if normal.cdf(latent) < probability:
                yield (f"synthetic-{number:03}", requirement)


if __name__ == "__main__":
    with (FOLDER / "case-study" / SALES).open("w", encoding="utf-8", newline="") as sales:
        csv.writer(sales, lineterminator="\n").writerows(case_study_sales())
