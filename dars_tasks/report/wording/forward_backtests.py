"""Words a forward backtest: what customers later spent on the plans that earlier sales would have given."""

from typing import TYPE_CHECKING, Any

import polars as pl

from ...domain.phrases import counted
from ..blocks import Block, Figure, Heading, TextTable, amount, share
from .plan_groups import not_proven_best

if TYPE_CHECKING:
    from ...warehouse.results import Results

_WHAT_IT_SHOWS = (
    "This shows whether a plan picks what customers go on to buy, and no model judges it. Spending is the quantities "
    "sold, less refunds, at your stated values."
)
_WHAT_IT_CANNOT_SHOW = (
    "It cannot show what leaving a requirement out does to the others, since all that a plan left out stayed on sale. "
    "So it favours sbk even where the dependencies are real. The track record tests those."
)


def latest_forward_backtest(results: "Results") -> pl.DataFrame | None:
    """Return the latest forward backtest's rows of `forward_backtests`, or None if there has been none."""
    run_id = results.latest("forward_run")
    if not run_id:
        return None
    return results.table("forward_backtests", run_id)


def summarise(rows: pl.DataFrame) -> pl.DataFrame:
    """Return per tier and method what was spent over the splits that have a plan, and how that compares with `sbk`."""
    baseline = rows.filter(method="sbk").select("split", "tier", sbk="spent")
    paired = rows.join(baseline, on=["split", "tier"], how="left", maintain_order="left")
    spent, has_plan = pl.col("spent"), pl.col("spent").is_not_null()

    def over(column: str) -> pl.Expr:
        total = pl.col(column).filter(has_plan).sum()
        return pl.when(total > 0).then(spent.filter(pl.col(column).is_not_null()).sum() / total)

    return paired.group_by("tier", "method", maintain_order=True).agg(
        spent=pl.when(has_plan.any()).then(spent.sum()),
        share_of_all=over("spent_on_all"),
        gain_over_sbk=over("sbk") - 1,
        wins=(spent > pl.col("sbk")).sum(),
        splits=has_plan.sum(),
    )


def describe_forward_backtest(rows: pl.DataFrame) -> list[Block]:
    """Show what was spent on each plan, and say what that can and cannot show."""
    table_rows = []
    for row in summarise(rows).to_dicts():
        against: tuple[str, str] = ("", "")
        if row["method"] != "sbk" and row["gain_over_sbk"] is not None:
            against = share(row["gain_over_sbk"], signed=True, digits=1), Figure(f"{row['wins']} of {row['splits']}")
        spent = amount(row["spent"]) or "no plan"
        table_rows.append((row["tier"], row["method"], spent, share(row["share_of_all"], digits=1), *against))
    blocks: list[Block] = [
        Heading(f"Forward backtest, run {rows['run_id'][0]}: what customers later spent on each plan"),
        TextTable(("Tier", "Method", "Spent", "Of all spending", "Against sbk", "Wins"), table_rows),
        f"The orders after {rows['planned_until'][0]}, up to {rows['scored_until'][-1]}, are scored in "
        f"{counted(rows['split'].n_unique(), 'split')}. Each is planned from the orders before it alone.",
    ]
    if left_out := int(rows["left_out"].to_numpy().max()):
        blocks.append(
            f"What was off sale for over a fifth of a split takes no part in it: at most {left_out:,} in a split."
        )
    if unproven := len(rows.filter(status="feasible")):
        blocks.append(not_proven_best(counted(unproven, "plan"), plural=unproven > 1))
    return [*blocks, _WHAT_IT_SHOWS, _WHAT_IT_CANNOT_SHOW]


def document(rows: pl.DataFrame) -> dict[str, Any]:
    """Return a forward backtest's totals and rows as JSON-ready data."""
    return {
        "run_id": rows["run_id"][0],
        "summary": summarise(rows).to_dicts(),
        "forward_backtests": rows.drop("run_id").to_dicts(),
        "notes": [_WHAT_IT_SHOWS, _WHAT_IT_CANNOT_SHOW],
    }
