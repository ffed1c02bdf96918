"""How sure a recommendation is: what was proven, what was tested, and what was not."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from ...analysis.backtest_summary import verdicts
from ...analysis.snapshot import Row, Snapshot
from ...domain.phrases import counted, listed
from ...domain.plan import TODAY
from ..blocks import share
from . import dependencies
from .recommendation import has_roadmap

_FIRM = 0.8  # of the replicates
_FEW_SURVIVORS = 0.1  # of the dependencies, in the placebo check
_NAMED_AT_MOST = 3


@dataclass(frozen=True)
class Check:
    outcome: Literal["good", "doubt", "untested"]
    title: str
    detail: str

    def __str__(self) -> str:
        return f"{self.title}. {self.detail}"


def checks(stored: Snapshot, backtests: pl.DataFrame | None) -> list[Check]:
    """`backtests` are the rows of the latest backtest. Without a plan there is nothing to be sure of."""
    plans = {tier: stored.plan(tier) for tier in stored.planned_tiers}
    if has_roadmap(stored):
        plans["The roadmap"] = stored.plan(stored.releases[0])
    if not plans:
        return []
    found: list[Check | None] = [_proof(plans, stored.method)]
    if stored.run["customers"]:
        of_dependencies = [placebo(stored), _backtest(backtests)] if stored.method == "dars" else []
        found += [_stability(stored), *of_dependencies]
    if warnings := len(stored.findings.filter(severity="warning")):
        found.append(Check("doubt", counted(warnings, "warning"), "Read the report's findings before you decide."))
    return [check for check in found if check]


def placebo(stored: Snapshot) -> Check | None:
    run = stored.run
    if run.get("placebo_customers") is None:
        return None
    found, shuffled, customers = run["placebo_found"], run["placebo_shuffled"], run["placebo_customers"]
    sales = "the sales" if customers == run["customers"] else f"a sample of {customers:,} customers"
    counts = (
        f"{counted(found, 'dependency', 'dependencies')} in {sales}, and {shuffled:,} in a shuffle that destroys "
        "every true one."
    )
    if "placebo" in stored.findings["check_name"]:
        remedy = "" if dependencies.counts_lost_buyers(stored) else ' Set dependencies.measure = "lost_buyers".'
        return Check("doubt", "Fails the placebo check", f"{counts} Most may not be real.{remedy}")
    if found and shuffled <= _FEW_SURVIVORS * found:
        return Check("good", "Passes the placebo check", counts)
    return Check("doubt" if found else "untested", "The placebo check is not clear", counts)


def footing(stored: Snapshot) -> str:
    """What the figures are, and are not."""
    value = "Value per customer is each requirement's value times its chance of being bought, less what it loses to "
    if dependencies.counts_lost_buyers(stored) or not stored.run["customers"]:
        return f"{value}dependencies. It is a model's estimate, not measured revenue."
    return f"{value}dependencies. With the Eells measure it ranks plans, and is no forecast of revenue."


def _proof(plans: dict[str, Row], method: str) -> Check:
    doubts = [
        f"{whose} {'is kept from the run before' if plan['status'] == 'kept' else 'ran out of time'}, "
        f"with a gap of {share(plan['gap'], digits=2)} to the best possible."
        for whose, plan in plans.items()
        if plan["status"] != "optimal"
    ]
    if doubts:
        return Check("doubt", "Not proven best", " ".join(doubts))
    by = "" if method == "dars" else f", by the objective of {method}, which ignores dependencies"
    return Check("good", "Proven best", f"No other choice within the rules and limits scores higher{by}.")


def _stability(stored: Snapshot) -> Check:
    if stored.stability.is_empty():
        return Check("untested", "Not tested for luck", "Set stability.replicates = 50 to redraw the customers.")
    keys = ["tier", "requirement"]
    today = stored.items.filter(method=TODAY).select(*keys, today="selected")
    choices = stored.items.filter(method=stored.method).join(stored.stability, on=keys).join(today, on=keys, how="left")
    shipped = stored.table("roadmap").filter("shipped")["requirement"].implode()
    choices = choices.remove(pl.col("tier").is_in(stored.releases), pl.col("requirement").is_in(shipped))
    # All that a new tier or a release holds is a change.
    changes = choices.filter(pl.col("selected") != pl.col("today").fill_null(False))
    is_change = len(changes) > 0 and not today.is_empty()
    choices, noun = (changes, "change") if is_change else (choices.filter("selected"), "choice")
    agreeing = pl.when("selected").then("selected_share").otherwise(1 - pl.col("selected_share"))
    shaky = choices.with_columns(agreeing=agreeing).filter(pl.col("agreeing") < _FIRM - 1e-9).sort("agreeing", *keys)
    redraws = f"at least {share(_FIRM)} of {counted(max(stored.stability['replicates']), 'redraw')} of the customers"
    if shaky.is_empty():
        return Check("good", "Not down to luck", f"Every {noun} comes back in {redraws}.")
    names = stored.names
    least = (f"{names[id_]} in {tier} ({share(each)})" for tier, id_, each in shaky.select(*keys, "agreeing").rows())
    return Check(
        "doubt",
        f"{len(choices) - len(shaky):,} of {counted(len(choices), noun)} firm",
        f"Firm ones come back in {redraws}. Least sure: {listed(least, _NAMED_AT_MOST)}.",
    )


def _backtest(rows: pl.DataFrame | None) -> Check:
    found = [] if rows is None else verdicts(rows)
    if rows is None or not found:
        return Check("untested", "Not tried on other customers", "Run dars backtest to try it.")
    helped = sum(verdict.dependencies == "help" for verdict in found)
    return Check(
        "good" if helped == len(found) else "doubt",
        "Holds on other customers" if helped == len(found) else "May not hold on other customers",
        f"In the backtest of run {rows['run_id'][0]}, dependencies help in {helped} of {counted(len(found), 'plan')}.",
    )
