"""This script makes the synthetic accounts and usage of the default example, an imagined help desk.

python -m dars_tasks.examples.help_desk
"""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .company import Company, Market

FOLDER = Path(__file__).parent / "saas"
_PROSPECTS = 1300
_TIERS = {"starter": 29, "team": 75, "business": 159}
_ADD_ON_PRICES = {"phone-support": 39}
# Each feature's true value, the share of the prospects who want it, and how much likelier big ones are to want it.
# The values in requirements.csv miss these by up to a third, as a product manager's would.
_FEATURES = {
    "shared-inbox": (17, 0.97, 0.0),
    "email-tickets": (12, 0.92, 0.0),
    "canned-replies": (4, 0.7, 0.1),
    "mobile-app": (6, 0.45, 0.0),
    "website-widget": (4, 0.65, 0.1),
    "live-chat": (11, 0.75, 0.1),
    "chat-transcripts": (6, 0.6, 0.3),
    "knowledge-base": (9, 0.7, 0.15),
    "article-search": (4, 0.7, 0.1),
    "custom-domain": (10, 0.5, 0.3),
    "basic-reports": (6, 0.7, 0.1),
    "advanced-analytics": (32, 0.3, 0.65),
    "scheduled-exports": (9, 0.3, 0.4),
    "satisfaction-surveys": (15, 0.5, 0.3),
    "business-hours": (8, 0.6, 0.4),
    "sla-policies": (24, 0.55, 0.6),
    "automation-rules": (24, 0.42, 0.55),
    "slack-integration": (8, 0.45, 0.2),
    "rest-api": (15, 0.45, 0.5),
    "crm-sync": (28, 0.4, 0.6),
    "audit-log": (17, 0.22, 0.7),
    "single-sign-on": (42, 0.3, 0.75),
    "user-provisioning": (20, 0.3, 0.7),
    "phone-support": (30, 0.15, 0.5),
    "reply-suggestions": (14, 0.5, 0.3),
}
# The planted dependencies: each feature that is worthless without another.
NEEDS = {
    "live-chat": "website-widget",
    "chat-transcripts": "live-chat",
    "article-search": "knowledge-base",
    "custom-domain": "knowledge-base",
    "sla-policies": "business-hours",
    "crm-sync": "rest-api",
    "user-provisioning": "single-sign-on",
    "reply-suggestions": "knowledge-base",
}
IDS = list(_FEATURES)


def help_desk() -> Company:
    """Return the company behind the example, with the tiers of its pricing page."""
    value, share, loading = np.array(list(_FEATURES.values())).T
    needs = {IDS.index(feature): IDS.index(needed) for feature, needed in NEEDS.items()}
    company = Company(Market(value, share, loading, needs), _PROSPECTS, seed=1)
    company.prices = np.array(list(_TIERS.values()), dtype=float)
    company.add_on_prices = {IDS.index(feature): price for feature, price in _ADD_ON_PRICES.items()}
    page = {row["Feature"]: row for row in _read("today.csv")}
    names = [row["name"] for row in _read("requirements.csv")]
    company.today = np.array([[page.get(name, {}).get(tier.title()) == "✓" for name in names] for tier in _TIERS])
    return company


def accounts() -> Iterator[tuple[str, ...]]:
    """Yield the header and the rows of the billing export."""
    tiers, bills, add_ons, _ = help_desk().accounts()
    yield "customer", "tier", "pays", "add_ons"
    for number, (tier, bill, bought) in enumerate(zip(tiers, bills, add_ons, strict=True)):
        yield _id(number), list(_TIERS)[tier], f"{bill:.2f}", ";".join(np.array(IDS)[bought])


def usage() -> Iterator[tuple[str, ...]]:
    """Yield the header and a row for each feature that an account uses."""
    *_, used = help_desk().accounts()
    yield "customer", "requirement"
    for number, feature in np.argwhere(used).tolist():
        yield _id(number), IDS[feature]


def _id(number: int) -> str:
    return f"synthetic-{number + 1:04}"


def _read(name: str) -> list[dict[str, str]]:
    with (FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


if __name__ == "__main__":
    for name, rows in (("synthetic-accounts.csv", accounts()), ("synthetic-sales.csv", usage())):
        with (FOLDER / name).open("w", encoding="utf-8", newline="") as output:
            csv.writer(output, lineterminator="\n").writerows(rows)
