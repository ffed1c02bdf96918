"""Words a backtest: whether heeding dependencies pays on customers that they were not mined from."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import polars as pl

from ...analysis.backtest_summary import BacktestConclusion, backtest_conclusions, summarise_splits
from ...analysis.snapshot import Row
from ...domain.phrases import counted
from ..blocks import Block, Figure, Heading, TextTable, amount, share
from . import forward_backtests
from .plan_groups import not_proven_best

if TYPE_CHECKING:
    from ...warehouse.results import Results

_CONCLUSIONS = {
    "help": "Dependencies help",
    "unclear": "It is unclear whether dependencies help",
    "do not help": "Dependencies do not help on this data",
}


def latest_backtest(results: "Results") -> pl.DataFrame | None:
    """Return the latest backtest's rows of `backtests`, or None if there has been none."""
    run_id = results.latest("backtest_run")
    if not run_id:
        return None
    return results.table("backtests", run_id)


def answer(results: "Results", run_id: int) -> tuple[dict[str, Any], list[Block]]:
    """Return the outcome of a backtest of either kind, as JSON-ready data and in words."""
    rows = results.table("forward_backtests", run_id)
    if not rows.is_empty():
        return forward_backtests.document(rows), forward_backtests.describe_forward_backtest(rows)
    rows = results.table("backtests", run_id)
    return document(rows), describe_backtest(rows)


def describe_backtest(rows: pl.DataFrame) -> list[Block]:
    """Show each method's mean value on both halves of the customers, and a conclusion for each tier."""
    means = summarise_splits(rows)
    conclusions = backtest_conclusions(rows)
    splits = counted(rows["split"].n_unique(), "split")
    table_rows = [_mean_row(row) for row in means.to_dicts()]
    blocks: list[Block] = [
        Heading(f"Backtest, run {rows['run_id'][0]}: mean overall value over {splits}"),
        TextTable(("Tier", "Method", "Fitted half", "Other half", "Range"), table_rows),
        *map(_conclusion_text, conclusions),
    ]
    if any(conclusion.dependencies == "do not help" for conclusion in conclusions):
        blocks.append("Where they do not help, the sbk plan is as good and simpler to defend.")
    unproven = int(means["unproven"].sum())
    if unproven:
        blocks.append(not_proven_best(counted(unproven, "plan"), plural=unproven > 1))
    return blocks


def document(rows: pl.DataFrame) -> dict[str, Any]:
    """Return a backtest's conclusions, means and rows as JSON-ready data."""
    return {
        "run_id": rows["run_id"][0],
        "verdicts": [asdict(conclusion) for conclusion in backtest_conclusions(rows)],
        "summary": summarise_splits(rows).to_dicts(),
        "backtests": rows.drop("run_id").to_dicts(),
    }


def _mean_row(row: Row) -> tuple[str, ...]:
    value_range = ""
    if row["held_out_min"] is not None:
        value_range = f"{amount(row['held_out_min'])} to {amount(row['held_out_max'])}"
    held_out = amount(row["held_out_mean"]) or "no plan"
    return row["tier"], row["method"], amount(row["fitted_mean"]), held_out, Figure(value_range)


def _conclusion_text(conclusion: BacktestConclusion) -> str:
    outcome = f"wins {conclusion.wins} of {counted(conclusion.splits, 'split')}"
    if conclusion.gain is not None:
        outcome = f"gains {share(conclusion.gain, signed=True, digits=1)} over sbk and {outcome}"
    return f"{conclusion.tier}: {_CONCLUSIONS[conclusion.dependencies]}. On the other half, dars {outcome}."
