"""What the rows of a backtest add up to."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

# Dependencies that gain less than this share of the value are not worth heeding.
_WORTHWHILE_GAIN = 0.01

Helpfulness = Literal["help", "unclear", "do not help"]


@dataclass(frozen=True)
class BacktestConclusion:
    """How `dars` did in one tier on held-out customers against `sbk`, which differs only in ignoring dependencies."""

    tier: str
    dependencies: Helpfulness
    gain: float | None  # of the means, relative to that of `sbk`; None if that is 0
    wins: int  # the number of splits in which `dars` did better
    splits: int


def summarise_splits(backtests: pl.DataFrame) -> pl.DataFrame:
    """Return, per tier and method, the mean values over the splits and how much the held-out value varies."""
    held_out = pl.col("held_out_value")
    return backtests.group_by("tier", "method", maintain_order=True).agg(
        fitted_mean=pl.col("fitted_value").mean(),
        held_out_mean=held_out.mean(),
        held_out_std=held_out.std(),
        held_out_min=held_out.min(),
        held_out_max=held_out.max(),
        unproven=(pl.col("status") == "feasible").sum(),
    )


def backtest_conclusions(backtests: pl.DataFrame) -> list[BacktestConclusion]:
    """Conclude for each tier whether dependencies help.

    They do if they gain at least 1% on average and win every one of several splits. The splits share their customers,
    so a significance test over them would claim more certainty than there is.
    """
    paired = backtests.pivot("method", index=["tier", "split"], values="held_out_value").drop_nulls(["dars", "sbk"])
    totals = paired.group_by("tier", maintain_order=True).agg(
        pl.sum("dars"), pl.sum("sbk"), wins=(pl.col("dars") > pl.col("sbk")).sum(), splits=pl.len()
    )
    found = []
    for tier, dars_total, sbk_total, wins, split_count in totals.rows():
        gain = None
        if sbk_total:
            gain = dars_total / sbk_total - 1
        found.append(
            BacktestConclusion(tier, _helpfulness(dars_total, sbk_total, wins, split_count), gain, wins, split_count)
        )
    return found


def _helpfulness(dars_total: float, sbk_total: float, wins: int, split_count: int) -> Helpfulness:
    if wins == 0 or dars_total < sbk_total * (1 + _WORTHWHILE_GAIN):
        return "do not help"
    if wins == split_count and split_count > 1:
        return "help"
    return "unclear"
