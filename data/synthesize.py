"""Makes the examples' synthetic sales again: python -m dars_tasks.examples.synthesize

No row describes a real customer. Only `Random.random` is used, whose sequence Python keeps across versions.
"""

import csv
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from random import Random
from statistics import NormalDist

FOLDER = Path(__file__).parent
SALES = "synthetic-sales.csv"

# A chance of purchase; or the feature that it hangs on, and the chances with and without that one.
_HABITS: dict[str, float | tuple[str, float, float]] = {
    "shared-inbox": 0.96,
    "email-tickets": 0.92,
    "canned-replies": 0.74,
    "mobile-app": 0.52,
    "website-widget": 0.58,
    "live-chat": ("website-widget", 0.97, 0.22),
    "chat-transcripts": ("live-chat", 0.8, 0.05),
    "knowledge-base": 0.62,
    "article-search": ("knowledge-base", 0.88, 0.06),
    "custom-domain": ("knowledge-base", 0.42, 0.04),
    "basic-reports": 0.6,
    "advanced-analytics": ("basic-reports", 0.25, 0.92),
    "scheduled-exports": 0.24,
    "satisfaction-surveys": 0.55,
    "business-hours": 0.36,
    "sla-policies": ("business-hours", 0.96, 0.2),
    "automation-rules": ("canned-replies", 0.66, 0.33),
    "slack-integration": 0.46,
    "rest-api": 0.33,
    "crm-sync": ("rest-api", 0.95, 0.14),
    "audit-log": 0.2,
    "single-sign-on": ("audit-log", 0.97, 0.13),
    "user-provisioning": ("single-sign-on", 0.65, 0.0),
    "phone-support": 0.21,
}


def saas_sales() -> Iterator[tuple[str, ...]]:
    """420 customers of an imagined help desk."""
    random = Random(1)
    yield ("customer", "requirement", "date")
    for number in range(1, 421):
        day = date(2025, 1, 1) + timedelta(int(random.random() * 365))
        bought: list[str] = []
        for feature, habit in _HABITS.items():
            chance = habit if isinstance(habit, float) else habit[1] if habit[0] in bought else habit[2]
            if random.random() < chance:
                bought.append(feature)
        yield from ((f"synthetic-{number:03}", feature, day.isoformat()) for feature in bought)


def case_study_sales() -> Iterator[tuple[str, ...]]:
    """400 customers with the paper's probabilities, and one common appetite that gives a latent correlation of 0.25.

    The paper publishes no sales. It reports only positive influences, and this is the plainest model that has them.
    """
    random, normal = Random(1), NormalDist()
    with (FOLDER / "case-study" / "requirements.csv").open(encoding="utf-8") as file:
        probabilities = {row["id"]: float(row["probability"]) for row in csv.DictReader(file)}
    yield ("customer", "requirement")
    for number in range(1, 401):
        appetite = normal.inv_cdf(random.random())
        for requirement, probability in probabilities.items():
            if normal.cdf(0.5 * appetite + 0.75**0.5 * normal.inv_cdf(random.random())) < probability:
                yield (f"synthetic-{number:03}", requirement)


if __name__ == "__main__":
    for example, rows in (("saas", saas_sales()), ("case-study", case_study_sales())):
        with (FOLDER / example / SALES).open("w", encoding="utf-8", newline="") as sales:
            csv.writer(sales, lineterminator="\n").writerows(rows)
