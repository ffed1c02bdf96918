"""Charts the value of each tier's or release's plan beside its baselines."""

from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from ...analysis.snapshot import RunSnapshot
from ...domain.plan import TODAY

_BASELINE_LABELS = {
    "dars": "By overall value",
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
    per_customer: str  # what follows a value


def value_chart(plans: pl.DataFrame, snapshot: RunSnapshot) -> ValueChart:
    """Chart some rows of `plans`, of which at least one must have a value."""
    main_method = snapshot.method
    plans = plans.drop_nulls("overall_value")
    groups: dict[str, list[ValueBar]] = {}
    for name, method, earned, lost in plans.select("tier", "method", "overall_value", "value_loss").rows():
        bar = ValueBar(_label(method, main_method), method == main_method, earned, lost)
        groups.setdefault(name, []).append(bar)
    return ValueChart(groups, max(plans["expected_value"]) or 1.0, snapshot.per_customer)


def _label(method: str, main_method: str) -> str:
    if method == TODAY:
        return "Today"
    if method == main_method:
        return f"The plan ({method})"
    return f"{_BASELINE_LABELS[method]} ({method})"
