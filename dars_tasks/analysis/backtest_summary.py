"""What the rows of a backtest add up to."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

_WORTHWHILE = 0.01


@dataclass(frozen=True)
class Verdict:
    """`dars` against `sbk`, which differs only in ignoring dependencies, on held-out customers."""

    tier: str
    dependencies: Literal["help", "unclear", "do not help"]
    gain: float | None  # of the means, relative to that of `sbk`; None if that is 0
    wins: int
    splits: int


def spread(backtests: pl.DataFrame) -> pl.DataFrame:
    """Per tier and method, the means over the splits and the range of the held-out value."""
    held_out = pl.col("held_out_value")
    return backtests.group_by("tier", "method", maintain_order=True).agg(
        fitted_mean=pl.col("fitted_value").mean(),
        held_out_mean=held_out.mean(),
        held_out_std=held_out.std(),
        held_out_min=held_out.min(),
        held_out_max=held_out.max(),
        unproven=(pl.col("status") == "feasible").sum(),
    )


def verdicts(backtests: pl.DataFrame) -> list[Verdict]:
    """Dependencies help if they gain at least 1% on average and win every one of several splits.

    The splits share their customers, so a significance test over them would promise more than it can keep.
    """
    paired = backtests.pivot("method", index=["tier", "split"], values="held_out_value").drop_nulls(["dars", "sbk"])
    totals = paired.group_by("tier", maintain_order=True).agg(
        pl.sum("dars"), pl.sum("sbk"), wins=(pl.col("dars") > pl.col("sbk")).sum(), splits=pl.len()
    )
    return [
        Verdict(
            tier,
            "do not help"
            if not wins or dars < sbk * (1 + _WORTHWHILE)
            else "help"
            if wins == splits > 1
            else "unclear",
            dars / sbk - 1 if sbk else None,
            wins,
            splits,
        )
        for tier, dars, sbk, wins, splits in totals.rows()
    ]
