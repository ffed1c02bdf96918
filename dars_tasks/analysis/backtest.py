"""Backtests, which show whether a plan holds on customers that it was not fitted to.

The method is repeated hold-out validation: each split plans on a random half of the customers and scores on the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..domain.findings import bad_input
from ..domain.plan import Plan, Problem
from ..selection.scoring import score
from ..settings.overrides import mask_urls
from ..settings.reading import TableSettings
from .planning_setup import PlanningSetup

_FEWEST_CUSTOMERS = 4  # two in each half
_PLANNING_SECTIONS = ("demand", "resampling", "dependencies", "selection")
_BACKTESTS = pl.Schema(
    {
        "split": pl.Int64,
        **dict.fromkeys(("tier", "method", "status"), pl.String),
        **dict.fromkeys(("fitted_value", "held_out_value"), pl.Float64),
    }
)


@dataclass(frozen=True, eq=False)
class BacktestSplit:
    """The job of making plans on a random half of the customers, and scoring them on both halves."""

    planning: PlanningSetup
    scoring: (
        PlanningSetup  # its mining settings give the models that score the plans, and its seed splits the customers
    )
    number: int

    @property
    def name(self) -> str:
        """What progress lines call the job."""
        return f"split {self.number}"

    def run(self) -> pl.DataFrame:
        """Return the split's rows of `backtests`, one per tier and method."""
        purchases = self.scoring.purchases
        shuffled = np.random.default_rng([self.scoring.resampling.seed, self.number]).permutation(purchases.customers)
        fitted_half, held_out_half = (purchases.take(half) for half in np.array_split(shuffled, 2))
        fitted = self.scoring.problem(fitted_half)
        held_out = self.scoring.problem(held_out_half)
        rows = [
            (self.number, plan.tier.name, plan.method, plan.status, _value_in(fitted, plan), _value_in(held_out, plan))
            for plan in self.planning.plans(fitted_half)
        ]
        return pl.DataFrame(rows, _BACKTESTS, orient="row")


def require_planning_only(overrides: Sequence[str]) -> None:
    """Raise an InputError unless every override is of a mining or selection setting.

    Any other setting would change the customers or the tiers, and with them the scoring.
    """
    for override in overrides:
        section, _, key = override.partition("=")[0].strip().partition(".")
        is_about_a_file = key.split(".")[0] in TableSettings.model_fields
        if section not in _PLANNING_SECTIONS or is_about_a_file:
            message = (
                f"'{mask_urls(override)}' would change the scoring too. "
                "Give it with --set, or name a mining or selection setting."
            )
            raise bad_input("backtest", message, "--plan-with")


def backtest_splits(planning: PlanningSetup, scoring: PlanningSetup, count: int) -> list[BacktestSplit]:
    """Return the jobs of a backtest with `count` splits."""
    customers = scoring.purchases.customers
    if customers < _FEWEST_CUSTOMERS:
        raise bad_input("backtest", f"A backtest halves the customers, and there are only {customers}. Add sales.")
    return [BacktestSplit(with_both_methods(planning), scoring, number) for number in range(1, count + 1)]


def with_both_methods(planning: PlanningSetup) -> PlanningSetup:
    """Add `dars` and `sbk` to the methods, since a backtest compares planning with and without dependencies."""
    methods = tuple(dict.fromkeys(("dars", "sbk", *planning.selection.without_revenue().methods)))
    return replace(planning, selection=planning.selection.model_copy(update={"methods": methods}))


def _value_in(problem: Problem, plan: Plan) -> float | None:
    """Return the overall value that a plan's selection has in another problem, or None if it has no selection."""
    if plan.score is None:
        return None
    return score(problem, plan.score.selected).overall_value
