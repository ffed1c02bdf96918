"""Noticing that an export says only which plan each customer has, and so nothing of what features are worth."""

import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl

from ...domain.catalog import Bools
from ...domain.phrases import listed
from ...formats.spelling import quote_cell
from ...formats.vocabulary import words
from . import header_words
from .places import Place, as_options
from .proposal import Proposal

_MOST_ITEMS = 40  # a few plans, each at several prices, and their add-ons
_LEAST_WITH_ONE = 0.8  # the share of the customers who have exactly one plan; invoices show two for one who upgraded
_LEAST_CUSTOMERS_PER_PLAN = 1.5  # with fewer, having one each says nothing
_ENOUGH_CUSTOMERS = 20  # among fewer who buy several things, some things exclude each other by chance
_MOST_PLANS_NAMED = 5
_PLAN_HEADER = re.compile(r"\b(plan|tier|edition|package|subscription|tarif|paket)\b")
_BILLING_HEADER = re.compile(r"\b(interval|billing (period|cycle|frequency)|arr|seats)\b")
_PLAN_WORD = r"free|starter|basic|lite|standard|essentials?|plus|pro|professional|teams?|business|growth|premium|scale"
_PLAN_NAME = re.compile(rf"(({_PLAN_WORD}|enterprise|plan|monthly|yearly|annual|usd|eur)( |$))+")


def plans_of_customers(proposal: Proposal) -> list[str]:
    """Return the few plans of which nearly each customer has one, or nothing if the sales are not like that.

    A shop's customers may buy one thing each too, so the headers or the names must also speak of subscriptions.
    """
    roles = proposal.roles
    if roles.layout != "long":
        return []
    counts = proposal.read().purchases().group_by("item").agg(pl.len()).sort("len", "item", descending=[True, False])
    if not 1 < counts.height <= _MOST_ITEMS:
        return []
    items = counts["item"].to_list()
    owned = proposal.read().ownership(items, proposal.settings()).toarray()
    owned = owned[owned.any(axis=1)]
    # An add-on may be commoner than any plan, so each item is tried as the first.
    choices = [_exclusive_items(owned, first) for first in range(len(items))]
    chosen = max(choices, key=lambda choice: (_with_one(owned, choice), len(choice)))
    plans = [items[position] for position in chosen]
    customers = len(owned)
    if len(plans) < 2 or customers < _LEAST_CUSTOMERS_PER_PLAN * len(plans):
        return []
    if _with_one(owned, chosen) < _LEAST_WITH_ONE * customers or 2 * owned[:, chosen].sum() < owned.sum():
        return []
    if 2 * sum(bool(_PLAN_NAME.fullmatch(words(plan))) for plan in plans) > len(plans):
        return plans
    if customers < _ENOUGH_CUSTOMERS and owned.sum() > customers:
        return []
    headers = " | ".join(column.words for column in roles.export.columns)
    by_headers = header_words.SUBSCRIPTION.search(headers) or _BILLING_HEADER.search(headers)
    if by_headers or _PLAN_HEADER.search(roles.found["requirement"].words):
        return plans
    return []


def advice_on_plans(plans: list[str], billing: Place) -> str:
    """Say that the plans were taken for features, and what it takes to plan the features themselves."""
    named = listed(map(quote_cell, plans), _MOST_PLANS_NAMED)
    return (
        f"This looks like a billing export: nearly every customer has just one of {named}. Those are plans, not "
        "features, so this project cannot say what belongs in them. DARS also needs your pricing page, and usage that "
        f"says which account uses which feature:\n  {command_with_usage(billing)}\n"
        "Without usage, list the features in requirements.csv, and say in an items table, [items], what each plan "
        f"grants. This writes both from the pricing page:\n  dars init NEW_DIR {as_options(billing, '--from')} "
        "--today PRICING_PAGE"
    )


def command_with_usage(billing: Place, page: Path = Path("PRICING_PAGE")) -> str:
    """Return the command that starts a project from this billing export, once there is usage."""
    return f"dars init NEW_DIR --from USAGE {as_options(billing, '--accounts')} --today {shlex.quote(str(page))}"


def _exclusive_items(owned: Bools, first: int) -> list[int]:
    """Return one item, and greedily those whose customers mostly have none of the items before."""
    chosen: list[int] = []
    covered = np.zeros(len(owned), dtype=bool)
    for item in dict.fromkeys([first, *range(owned.shape[1])]):
        buyers = owned[:, item]
        if 2 * (buyers & covered).sum() < buyers.sum():
            chosen.append(item)
            covered |= buyers
    return sorted(chosen)


def _with_one(owned: Bools, items: list[int]) -> int:
    return int((owned[:, items].sum(axis=1) == 1).sum())
