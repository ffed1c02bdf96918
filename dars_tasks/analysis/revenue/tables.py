"""Forecasts as the rows of the tables `revenue`, `revenue_by_tier` and `revenue_moves`, less `run_id`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ...domain.catalog import Bools, Floats
from ...domain.plan import Tier
from ...revenue.exposure import ExposureCounter
from ...revenue.forecast import Forecaster
from ...revenue.packagings import Packagings
from ...revenue.search import LEAST_GAIN_PER_MOVE
from ...selection.constraints import stated_choices
from ...selection.rules import broken_rules
from .schemas import REVENUE_BY_TIER, REVENUE_MOVES, REVENUE_ROWS
from .study import RevenueStudy


def forecast_tables(study: RevenueStudy, packagings: Mapping[str, Bools]) -> dict[str, pl.DataFrame]:
    """Return the rows of `revenue` and `revenue_by_tier` for each method's packaging, by the table's name."""
    accounts = study.pricing.accounts
    today = {
        "accounts": np.bincount(accounts.tier, minlength=len(accounts.tiers)),
        "today": study.pricing.by_tier(study.pricing.bills),
    }
    totals, by_tier = [], []
    for method, packaging in packagings.items():
        figures = today | _figures_by_tier(study.forecaster, study.exposure, packaging)
        totals.append({"method": method} | _totals(figures, study.forecaster, packaging))
        for row, tier in enumerate(accounts.tiers):
            by_tier.append({"method": method, "tier": tier} | {name: column[row] for name, column in figures.items()})
    return {"revenue": _frame(totals, REVENUE_ROWS), "revenue_by_tier": _frame(by_tier, REVENUE_BY_TIER)}


def single_moves(study: RevenueStudy, today: Sequence[Tier]) -> pl.DataFrame:
    """Return the rows of `revenue_moves`: each move from today's tiers that breaks no further rule, the best first.

    The tiers' limits are left aside, since a move may be worth testing although a plan has no room for it.
    """
    pricing, catalog = study.pricing, study.problem.catalog
    rows = [pricing.row_of(tier) for tier in today]
    forecaster, exposure = Forecaster(pricing, study.scenarios, rows), ExposureCounter(pricing, rows)
    is_ladder = study.settings.nested and set(today) <= set(study.tiers)
    settings = study.settings.model_copy(update={"nested": is_ladder})
    packagings = Packagings(study.problem, [replace(tier, include=(), exclude=()) for tier in today], settings)
    rules = [[*catalog.rules, *stated_choices(tier)] for tier in today]
    broken = [set(broken_rules(own, held)) for own, held in zip(rules, packagings.today, strict=True)]
    least_gain = LEAST_GAIN_PER_MOVE * pricing.bills.sum()

    records: dict[bytes, tuple[float, dict[str, Any]]] = {}  # with the cautious gain, by the packaging
    for move in packagings.moves(packagings.today):
        packaging = packagings.after(packagings.today, move)
        changed = packaging != packagings.today
        touched = np.flatnonzero(changed.any(axis=1)).tolist()
        moved = np.flatnonzero(changed.any(axis=0))
        is_fixed = any(set(moved) & set(catalog.fixed_in(today[row].name)) for row in touched)
        if is_fixed or any(set(broken_rules(rules[row], packaging[row])) - broken[row] for row in touched):
            continue
        totals = _totals(_figures_by_tier(forecaster, exposure, packaging), forecaster, packaging)
        record = {
            "requirement": catalog.ids[move.requirement],
            "move": "add" if move.enters else "drop",
            "tiers": [today[row].name for row in touched],
            "along": [catalog.ids[other] for other in moved if other != move.requirement],
            "worth_testing": forecaster.cautious_gain(packaging) > least_gain * len(moved),
        }
        records.setdefault(packaging.tobytes(), (forecaster.cautious_gain(packaging), record | totals))
    best_first = sorted(records.values(), key=lambda entry: -entry[0])
    return _frame([record for _, record in best_first], REVENUE_MOVES)


def _figures_by_tier(forecaster: Forecaster, exposure: ExposureCounter, packaging: Bools) -> dict[str, Floats]:
    return forecaster.switches(packaging)._asdict() | exposure.count(packaging)._asdict()


def _totals(by_tier: Mapping[str, Any], forecaster: Forecaster, packaging: Bools) -> dict[str, Any]:
    """Sum the figures over the tiers, and give the change its range."""
    change = forecaster.change(packaging)
    totals = {name: column.sum() for name, column in by_tier.items()}
    return totals | {"change": change.mean, "change_low": change.low, "change_high": change.high}


def _frame(records: list[dict[str, Any]], schema: pl.Schema) -> pl.DataFrame:
    """Make a frame of a table's columns. Counts of accounts are rounded, since the forecast ones are averages."""
    counts = [name for name, dtype in schema.items() if dtype == pl.Int64]
    return pl.DataFrame([record | {name: round(record[name]) for name in counts} for record in records], schema)
