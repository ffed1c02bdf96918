"""This script makes the sales of this project again: python -m tests.a_la_carte.synthesize

Its synthetic customers buy features one by one, as in the paper, and so suit the tests of the method `dars`.
"""

import csv
from datetime import date, timedelta
from pathlib import Path
from random import Random
from statistics import NormalDist

FOLDER = Path(__file__).parent
_CUSTOMERS = 1000
# The standard deviation of a customer's appetite, which shifts the probit of wanting every feature alike.
_APPETITE = 0.5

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


def sales():
    """Yield the header and the sales rows of an imagined help desk.

    Some customers want more of everything, which is no dependency.
    """
    random = Random(1)
    normal = NormalDist()
    yield ("customer", "requirement", "date")
    for number in range(1, _CUSTOMERS + 1):
        day = date(2025, 1, 1) + timedelta(int(random.random() * 365))
        appetite = _APPETITE * normal.inv_cdf(random.random())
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


if __name__ == "__main__":
    with (FOLDER / "synthetic-sales.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(sales())
