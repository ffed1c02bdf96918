"""Lays out the requirements against the tiers, as a pricing page does.

It also gathers all that the page's scripts need to score a reader's own ticks as `selection.scoring` would.
"""

import base64
import shlex
import zlib
from dataclasses import dataclass, replace
from math import isnan
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.catalog import Catalog
from ...domain.plan import TODAY
from ...domain.purchases import Purchases
from ...mining.model import Model
from ...revenue.pricing import Pricing
from ...selection.rounding import allowance
from ..blocks import printable
from ..wording.demand import has_accounts
from ..wording.pricing_page import PageFacts
from ..wording.tier_advice import todays_tiers
from ..wording.tier_tables import requirement_rows

_MAX_REQUIREMENTS_TO_TICK = 4000  # the browser holds every influence, which takes 128 MB at this size
_UNFOLDED_ROWS = 30
_FOLD_FACTOR = 1.5  # as in scripts/listing.js: a table folds only if it has this many times the unfolded rows
_FASTEST_COMPRESSION = 1


@dataclass(frozen=True)
class TierMatrix:
    """A row for each requirement and a column for each planned tier."""

    template: ClassVar[str] = "matrix.html"

    plans: list[Row]
    names: dict[str, str]
    rows: list[Row]  # from `requirement_rows`, where each entry of "tiers" also has its `move` and `written`
    has_today: bool  # whether any of the tiers exists today
    scoring: dict[str, Any] | None  # for scripts/scoring.js; None if there are too many requirements to tick
    is_latest: bool  # whether a what-if would start from these plans
    has_accounts: bool
    noun: str  # for a requirement
    unfolded_rows: int = _UNFOLDED_ROWS


def tier_matrix(snapshot: RunSnapshot, model: Model, purchases: Purchases | None, *, is_latest: bool) -> TierMatrix:
    """Return the matrix of the run's planned tiers, with the moves from today marked."""
    tiers = snapshot.planned_tiers
    held_today = {tier: set(snapshot.selected(tier, TODAY)) for tier in todays_tiers(snapshot) if tier in tiers}
    page = PageFacts.of_run(snapshot)
    rows = requirement_rows(snapshot)
    for row in rows:
        for plan_item in row["tiers"]:
            plan_item["move"] = _move(plan_item, held_today)
            plan_item["written"] = page.cell(plan_item)
    if len(rows) > _UNFOLDED_ROWS * _FOLD_FACTOR:  # the rest is folded away, and must not hide a change
        rows.sort(key=lambda row: not any(plan_item["move"] for plan_item in row["tiers"]))

    scoring = None
    if len(model.catalog) <= _MAX_REQUIREMENTS_TO_TICK:
        scoring = _scoring_data(snapshot, model, held_today)
        if purchases is not None and snapshot.forecast is not None:
            scoring["accounts"] = _accounts_data(snapshot, model, purchases)
    plans = [snapshot.plan(tier) | {"list_price_text": page.list_price_text(tier)} for tier in tiers]
    return TierMatrix(
        plans,
        snapshot.names,
        rows,
        bool(held_today),
        scoring,
        is_latest,
        has_accounts(snapshot.requirements),
        snapshot.noun,
    )


def shell_word(text: str) -> str:
    """Quote a text as one argument for a POSIX shell. What cannot be seen, or pasted safely, is spelled as bytes."""
    if text.isprintable():
        return shlex.quote(text)
    spelled = "".join(_spell_byte(byte) for byte in text.encode())
    return f"$'{spelled}'"


def _spell_byte(byte: int) -> str:
    """Return an ASCII letter or digit as it is, and any other byte as an octal escape."""
    if bytes([byte]).isalnum():
        return chr(byte)
    return f"\\{byte:03o}"


def _move(plan_item: Row, held_today: dict[str, set[str]]) -> str:
    """Return "add" or "drop" if the plan differs from today's tier in this requirement, and else an empty text."""
    if plan_item["tier"] not in held_today:
        return ""
    is_held_today = plan_item["requirement"] in held_today[plan_item["tier"]]
    if plan_item["selected"] == is_held_today:
        return ""
    if plan_item["selected"]:
        return "add"
    return "drop"


def _scoring_data(snapshot: RunSnapshot, model: Model, held_today: dict[str, set[str]]) -> dict[str, Any]:
    """Return the model and the tiers as JSON-ready data, in which requirements go by their positions."""
    catalog = model.catalog
    by_name = replace(catalog, ids=tuple(map(printable, snapshot.names.values())))  # so that rules are worded by name
    return {
        "names": by_name.ids,
        "shellWords": [shell_word(id_) for id_ in catalog.ids],
        "value": catalog.value.tolist(),
        "cost": [None if isnan(cost) else cost for cost in catalog.cost.tolist()],
        "expected": (model.probability * catalog.value).tolist(),
        "influence": _encode_floats(model.influence.net),
        "rules": [
            {"kind": rule.kind, "first": rule.requirement, "others": rule.others, "text": by_name.describe(rule)}
            for rule in catalog.rules
        ],
        "nested": snapshot.settings.nested,
        "tiers": [_tier_data(snapshot, catalog, tier, held_today.get(tier)) for tier in snapshot.planned_tiers],
    }


def _encode_floats(numbers: ArrayLike) -> str:
    """Return numbers deflated and in base64, as `decodeFloats` in scripts/scoring.js reads them."""
    floats = np.ascontiguousarray(numbers, dtype="<f8")
    return base64.b64encode(zlib.compress(floats.tobytes(), _FASTEST_COMPRESSION)).decode()


def _accounts_data(snapshot: RunSnapshot, model: Model, purchases: Purchases) -> dict[str, Any]:
    """Return what scripts/exposure.js needs to count whom the reader's ticks touch. It holds no account's id."""
    tiers = [snapshot.tier(name, model.catalog) for name in snapshot.tiers]
    pricing = Pricing.of(model.problem(), purchases, tiers)
    planned_place = {pricing.row_of(tier): place for place, tier in enumerate(tiers)}
    needs = pricing.needs.tocoo()
    arrays = {
        "tier": pricing.accounts.tier,
        "bill": pricing.bills,
        "rate": pricing.rates,
        "firstNeed": pricing.needs.indptr,
        "need": needs.col,
        "isUsed": pricing.purchases.matrix.toarray()[needs.row, needs.col],
    }
    return {
        "arrays": {name: _encode_floats(numbers) for name, numbers in arrays.items()},
        "addOnPrices": pricing.add_on_prices.tolist(),
        "tiers": [
            {
                "price": pricing.prices[row],
                "today": pricing.today[row].tolist() if row < len(pricing.accounts.tiers) else None,
                "sells": pricing.sells_add_on[row].tolist(),
                "planned": planned_place.get(row),
            }
            for row in range(len(pricing.names))
        ],
    }


def _tier_data(snapshot: RunSnapshot, catalog: Catalog, tier: str, held_today: set[str] | None) -> dict[str, Any]:
    plan = snapshot.plan(tier)
    limits = {}
    for kind in ("price", "budget"):
        limit = plan[f"{kind}_limit"]
        if limit is not None:
            limits[kind] = {"stated": limit, "tolerated": limit + allowance(limit)}
    today = None
    if held_today is not None:
        today = sorted(catalog.find(id_) for id_ in held_today)
    return {
        "name": printable(tier),
        "shellWord": shell_word(tier),
        "planned": np.flatnonzero(snapshot.selection(tier)).tolist(),
        "today": today,
        "include": [catalog.find(id_) for id_ in plan["included"]],
        "exclude": [catalog.find(id_) for id_ in plan["excluded"]],
        "fixed": catalog.fixed_in(tier),
        "maxChanges": plan["max_changes"],
        "limits": limits,
    }
