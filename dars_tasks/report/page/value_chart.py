"""Charts the value of each tier's or release's plan beside its baselines."""

from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from ...domain.plan import TODAY

_BASELINE_LABELS = {
    "sbk": "By expected value",
    "pcbk": "By stated value",
    "bk": "Without rules",
    "increase_decrease": "By bundles",
}


@dataclass(frozen=True)
class ValueBar:
    """One method's plan. The bar is as long as its expected value, which is split into what it earns and loses."""

    label: str
    is_main: bool
    earned: float
    lost: float


@dataclass(frozen=True)
class ValueChart:
    """A group of bars for each tier or release, all on one scale."""

    template: ClassVar[str] = "value_chart.html"

    groups: dict[str, list[ValueBar]]
    full_scale: float  # the value of a bar that fills the width


def value_chart(plans: pl.DataFrame, main_method: str) -> ValueChart:
    """Chart some rows of `plans`, of which at least one must have a value."""
    plans = plans.drop_nulls("overall_value")
    groups: dict[str, list[ValueBar]] = {}
    for name, method, earned, lost in plans.select("tier", "method", "overall_value", "value_loss").rows():
        bar = ValueBar(_label(method, main_method), method == main_method, earned, lost)
        groups.setdefault(name, []).append(bar)
    return ValueChart(groups, max(plans["expected_value"]) or 1.0)


def _label(method: str, main_method: str) -> str:
    if method == TODAY:
        return "Today"
    if method == main_method:
        return f"The plan ({method})"
    return f"{_BASELINE_LABELS[method]} ({method})"
