"""Whether a plan holds on customers that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..domain.findings import bad_input
from ..selection.scoring import score
from ..settings.reading import TableSettings
from .study import Study

_FEWEST_CUSTOMERS = 4
_ROWS = pl.Schema(
    {
        "split": pl.Int64,
        **dict.fromkeys(("tier", "method", "status"), pl.String),
        **dict.fromkeys(("fitted_value", "held_out_value"), pl.Float64),
    }
)


@dataclass(frozen=True, eq=False)
class Split:
    """Plans made on a random half of the customers, and scored on both halves."""

    planning: Study
    scoring: Study  # its mining settings are the yardstick, and its seed splits the customers
    number: int

    @property
    def name(self) -> str:
        return f"split {self.number}"

    def run(self) -> pl.DataFrame:
        purchases = self.scoring.purchases
        shuffled = np.random.default_rng([self.scoring.resampling.seed, self.number]).permutation(purchases.customers)
        halves = [purchases.take(half) for half in np.array_split(shuffled, 2)]
        yardsticks = [self.scoring.problem(half) for half in halves]
        rows = [
            (
                self.number,
                plan.tier.name,
                plan.method,
                plan.status,
                *(score(problem, plan.score.selected).overall_value if plan.score else None for problem in yardsticks),
            )
            for plan in self.planning.plans(halves[0])
        ]
        return pl.DataFrame(rows, _ROWS, orient="row")


def require_planning_only(overrides: Sequence[str]) -> None:
    """Any other setting would change the customers or the tiers, and so the yardstick."""
    for override in overrides:
        section, _, key = override.partition("=")[0].strip().partition(".")
        if (
            section not in ("resampling", "dependencies", "selection")
            or key.split(".")[0] in TableSettings.model_fields
        ):
            message = (
                f"'{override}' would change the scoring too. Give it with --set, or name a mining or selection setting."
            )
            raise bad_input("backtest", message, "--plan-with")


def splits(planning: Study, scoring: Study, count: int) -> list[Split]:
    """`dars` and `sbk` always take part, since the verdict compares planning with and without dependencies."""
    customers = scoring.purchases.customers
    if customers < _FEWEST_CUSTOMERS:
        raise bad_input("backtest", f"A backtest halves the customers, and there are only {customers}. Add sales.")
    methods = tuple(dict.fromkeys(("dars", "sbk", *planning.selection.methods)))
    planning = replace(planning, selection=planning.selection.model_copy(update={"methods": methods}))
    return [Split(planning, scoring, number) for number in range(1, count + 1)]
