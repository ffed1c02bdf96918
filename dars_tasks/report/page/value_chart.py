"""The value of each tier's or release's plan beside its baselines."""

from dataclasses import dataclass

import polars as pl

from ...domain.plan import TODAY

_BASELINES = {
    "sbk": "By expected value",
    "pcbk": "By stated value",
    "bk": "Without rules",
    "increase_decrease": "By bundles",
}


@dataclass(frozen=True)
class Bar:
    label: str
    main: bool
    kept: float
    lost: float


@dataclass(frozen=True)
class Bars:
    tiers: dict[str, list[Bar]]
    longest: float


def value_chart(plans: pl.DataFrame, main_method: str) -> Bars:
    plans = plans.drop_nulls("overall_value")
    tiers: dict[str, list[Bar]] = {}
    for tier, method, kept, lost in plans.select("tier", "method", "overall_value", "value_loss").rows():
        label = (
            "Today" if method == TODAY else f"{'The plan' if method == main_method else _BASELINES[method]} ({method})"
        )
        tiers.setdefault(tier, []).append(Bar(label, method == main_method, kept, lost))
    return Bars(tiers, max(plans["expected_value"]) or 1.0)
