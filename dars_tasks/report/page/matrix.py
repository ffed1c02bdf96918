"""The pricing-page matrix, and all that the page needs to score a reader's own ticks as `selection.scoring` would."""

import base64
import shlex
import zlib
from dataclasses import dataclass, replace
from math import isnan
from typing import Any

import numpy as np

from ...analysis.snapshot import Row, Snapshot
from ...domain.plan import TODAY
from ...mining.model import Model
from ...selection.constraints import allowance
from ..blocks import printable
from ..wording import overview
from ..wording.recommendation import todays_tiers

TICKED_AT_MOST = 4000  # requirements: the browser holds every influence, in 128 MB at this size
_UNFOLDED = 30


@dataclass(frozen=True)
class Matrix:
    plans: list[Row]
    names: dict[str, str]
    rows: list[Row]  # each item has its `move` from today
    today: bool  # whether any of the tiers exists today
    scoring: dict[str, Any] | None  # for scripts/scoring.js
    latest: bool  # whether a what-if would start from these plans
    unfolded: int = _UNFOLDED


def matrix(stored: Snapshot, model: Model, *, latest: bool) -> Matrix:
    tiers = stored.planned_tiers
    today = {tier: set(stored.selected(tier, TODAY)) for tier in todays_tiers(stored) if tier in tiers}
    scoring = _scoring(stored, model, today) if len(model.catalog) <= TICKED_AT_MOST else None
    rows = overview.tier_rows(stored)
    for row in rows:
        for item in row["tiers"]:
            changed = item["tier"] in today and item["selected"] != (row["requirement"] in today[item["tier"]])
            item["move"] = ("add" if item["selected"] else "drop") if changed else ""
    if len(rows) > _UNFOLDED * 1.5:  # the rest is folded away, and must not hide a change
        rows.sort(key=lambda row: not any(item["move"] for item in row["tiers"]))
    return Matrix([*map(stored.plan, tiers)], stored.names, rows, bool(today), scoring, latest)


def shell_word(text: str) -> str:
    """One argument for a POSIX shell. What cannot be seen, or pasted safely, is spelled as bytes."""
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + "".join(chr(byte) if bytes([byte]).isalnum() else f"\\{byte:03o}" for byte in text.encode()) + "'"


def _scoring(stored: Snapshot, model: Model, today: dict[str, set[str]]) -> dict[str, Any]:
    catalog = model.catalog
    named = replace(catalog, ids=tuple(map(printable, stored.names.values())))
    influence = np.ascontiguousarray(model.influence.net, dtype="<f8")

    def tier(name: str) -> dict[str, Any]:
        plan = stored.plan(name)
        limits = {"price": plan["price_limit"], "budget": plan["budget_limit"]}
        return {
            "name": printable(name),
            "word": shell_word(name),
            "planned": np.flatnonzero(stored.selection(name)).tolist(),
            "today": sorted(map(catalog.find, today[name])) if name in today else None,
            "include": [*map(catalog.find, plan["included"])],
            "exclude": [*map(catalog.find, plan["excluded"])],
            "maxChanges": plan["max_changes"],
            "limits": {key: [limit, limit + allowance(limit)] for key, limit in limits.items() if limit is not None},
        }

    return {
        "names": named.ids,
        "words": [*map(shell_word, catalog.ids)],
        "value": catalog.value.tolist(),
        "cost": [None if isnan(cost) else cost for cost in catalog.cost.tolist()],
        "expected": (model.probability * catalog.value).tolist(),
        "influence": base64.b64encode(zlib.compress(influence.data, 1)).decode(),
        "rules": [
            {"kind": rule.kind, "first": rule.requirement, "others": rule.others, "text": named.describe(rule)}
            for rule in catalog.rules
        ],
        "nested": stored.settings.nested,
        "tiers": [*map(tier, stored.planned_tiers)],
    }
