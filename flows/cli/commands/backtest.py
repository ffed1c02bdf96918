"""The command `dars backtest`."""

from typing import Annotated

from typer import Option

from .. import terminal
from ..options import HERE, AsOf, Json, Out, Overrides, ProjectOption, Verbose, day_of
from ..prefect_setup import ready_for_flow


def backtest(
    project: ProjectOption = HERE,
    splits: Annotated[int, Option(min=1, help="How many random halvings of the customers, or cuts in time.")] = 5,
    plan_with: Annotated[
        list[str] | None,
        Option(
            metavar="section.key=VALUE", help="Overrides a setting for planning alone, so that scores stay comparable."
        ),
    ] = None,
    as_of: AsOf = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    verbose: Verbose = False,
    forward: Annotated[
        bool, Option("--forward", help="Plan on the past, and score by what customers spent afterwards.")
    ] = False,
) -> None:
    """Plan on half the customers and score on the other half, or on the past and score on what followed."""
    with ready_for_flow("backtest", project, out, overrides) as loaded:
        from ...pipeline import backtest_flow

        run_id = backtest_flow(str(loaded.file), str(loaded.out), day_of(as_of), overrides, splits, plan_with, forward)

    from dars_tasks.report.wording import backtests
    from dars_tasks.warehouse.results import open_results

    with open_results(loaded.out) as results:
        document, blocks = backtests.answer(results, run_id)
    terminal.present(as_json, document, blocks)
