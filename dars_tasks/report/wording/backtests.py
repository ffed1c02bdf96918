"""A backtest, in words and tables."""

from dataclasses import asdict
from typing import Any

import polars as pl

from ...analysis.backtest_summary import Verdict, spread, verdicts
from ...domain.phrases import counted
from ..blocks import Block, Figure, Heading, Table, amount, share

_ADVICE = {
    "help": "Dependencies help",
    "unclear": "It is unclear whether dependencies help",
    "do not help": "Dependencies do not help on this data",
}


def backtest(rows: pl.DataFrame) -> list[Block]:
    means = spread(rows)
    table = [
        (
            row["tier"],
            row["method"],
            amount(row["fitted_mean"]),
            amount(row["held_out_mean"]) or "no plan",
            Figure(
                "" if row["held_out_min"] is None else f"{amount(row['held_out_min'])} to {amount(row['held_out_max'])}"
            ),
        )
        for row in means.to_dicts()
    ]
    found = verdicts(rows)
    blocks: list[Block] = [
        Heading(
            f"Backtest, run {rows['run_id'][0]}: mean overall value over {counted(rows['split'].n_unique(), 'split')}"
        ),
        Table(("Tier", "Method", "Fitted half", "Other half", "Range"), table),
        *map(_sentence, found),
    ]
    if any(verdict.dependencies == "do not help" for verdict in found):
        blocks.append("Where they do not help, the sbk plan is as good and simpler to defend.")
    if unproven := int(means["unproven"].sum()):
        blocks.append(f"{counted(unproven, 'plan')} ran out of time before being proven best.")
    return blocks


def document(rows: pl.DataFrame) -> dict[str, Any]:
    return {
        "run_id": rows["run_id"][0],
        "verdicts": [asdict(verdict) for verdict in verdicts(rows)],
        "summary": spread(rows).to_dicts(),
        "backtests": rows.drop("run_id").to_dicts(),
    }


def _sentence(verdict: Verdict) -> str:
    gain = "" if verdict.gain is None else f"gains {share(verdict.gain, signed=True, digits=1)} over sbk and "
    return (
        f"{verdict.tier}: {_ADVICE[verdict.dependencies]}. On the other half, dars {gain}"
        f"wins {verdict.wins} of {counted(verdict.splits, 'split')}."
    )
