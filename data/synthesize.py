"""This script makes the examples' synthetic sales again: python -m dars_tasks.examples.synthesize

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

_SAAS_CUSTOMERS = 1000
_CASE_STUDY_CUSTOMERS = 400
# The standard deviation of a customer's appetite, which shifts the probit of wanting every feature alike.
_SAAS_APPETITE = 0.5
# The share of each latent variable's variance that is the customer's appetite, and so the correlation of any two.
_CASE_STUDY_CORRELATION = 0.25

# The chance that a customer of average appetite wants each feature.
_WANTED = {
    "shared-inbox": 0.96,
    "email-tickets": 0.9,
    "canned-replies": 0.72,
    "mobile-app": 0.45,
    "website-widget": 0.66,
    "live-chat": 0.82,
    "chat-transcripts": 0.6,
    "knowledge-base": 0.62,
    "article-search": 0.7,
    "custom-domain": 0.35,
    "advanced-analytics": 0.44,
    "basic-reports": 0.7,
    "scheduled-exports": 0.24,
    "satisfaction-surveys": 0.5,
    "business-hours": 0.5,
    "sla-policies": 0.75,
    "automation-rules": 0.52,
    "slack-integration": 0.42,
    "rest-api": 0.38,
    "crm-sync": 0.7,
    "audit-log": 0.28,
    "single-sign-on": 0.5,
    "user-provisioning": 0.55,
    "phone-support": 0.2,
}
# The planted dependencies: a feature, what it needs, and the chance that a customer who lacks that gives it up.
NEEDS = {
    "live-chat": ("website-widget", 0.85),
    "chat-transcripts": ("live-chat", 1.0),
    "article-search": ("knowledge-base", 1.0),
    "custom-domain": ("knowledge-base", 1.0),
    "sla-policies": ("business-hours", 0.85),
    "crm-sync": ("rest-api", 0.9),
    "single-sign-on": ("audit-log", 0.9),
    "user-provisioning": ("single-sign-on", 1.0),
}
# The same for a customer who has a feature's rival.
RIVALS = {"basic-reports": ("advanced-analytics", 0.7)}


def saas_sales() -> Iterator[tuple[str, ...]]:
    """Yield the header and the sales rows of an imagined help desk.

    Some customers want more of everything, which is no dependency.
    """
    random = Random(1)
    normal = NormalDist()
    yield ("customer", "requirement", "date")
    for number in range(1, _SAAS_CUSTOMERS + 1):
        day = date(2025, 1, 1) + timedelta(int(random.random() * 365))
        appetite = _SAAS_APPETITE * normal.inv_cdf(random.random())
        bought: list[str] = []
        for feature, chance in _WANTED.items():
            wanting = normal.cdf(normal.inv_cdf(chance) + appetite)
            if random.random() < _chance_to_go_ahead(feature, bought) * wanting:
                bought.append(feature)
        yield from ((f"synthetic-{number:04}", feature, day.isoformat()) for feature in bought)


def _chance_to_go_ahead(feature: str, bought: list[str]) -> float:
    """Return the chance that a customer who wants a feature buys it, given what they have bought so far."""
    chance = 1.0
    if feature in NEEDS:
        needed, giving_up = NEEDS[feature]
        if needed not in bought:
            chance -= giving_up
    if feature in RIVALS:
        rival, giving_up = RIVALS[feature]
        if rival in bought:
            chance -= giving_up
    return chance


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
    for example, rows in (("saas", saas_sales()), ("case-study", case_study_sales())):
        with (FOLDER / example / SALES).open("w", encoding="utf-8", newline="") as sales:
            csv.writer(sales, lineterminator="\n").writerows(rows)
