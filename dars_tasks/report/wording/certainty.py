"""Words how sure a recommendation is: what was proven, what was tested, and what was not."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from ...analysis.backtest_summary import backtest_conclusions
from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted, listed
from ...domain.plan import REVENUE, TODAY
from ...domain.unsure import UNSURE_GUESS, guess_in
from ..blocks import share
from . import dependencies, revenue, track_record
from .plan_groups import SEARCH_NOT_COMPLETE, THE_ROADMAP, bootstrap_replicates, gap_text, not_proven_best
from .roadmap import has_roadmap

_FIRM_SHARE = 0.8  # a choice is called firm if this share of the replicates agrees with it
_SHARE_TOLERANCE = 1e-9  # so that rounding does not put a share of exactly that below it
_PLACEBO_PASS_SHARE = 0.1  # the placebo check passes if the shuffle gives at most this share of the dependencies
_NAMED_AT_MOST = 3


@dataclass(frozen=True)
class Assessment:
    """One reason to trust the recommendation or to be wary of it, or a test that it has not had."""

    outcome: Literal["good", "warning", "untested"]
    headline: str
    detail: str

    def __str__(self) -> str:
        return f"{self.headline}. {self.detail}"


def assessments(snapshot: RunSnapshot, backtest_rows: pl.DataFrame | None) -> list[Assessment]:
    """Assess a run by its guesses, its proofs, stability, placebo check, track record, latest backtest and warnings.

    Only what applies is assessed. Without a plan there is nothing to be sure of, and the list is empty.
    """
    plans = {tier: snapshot.plan(tier) for tier in snapshot.planned_tiers}
    if has_roadmap(snapshot):
        plans[THE_ROADMAP] = snapshot.plan(snapshot.releases[0])
    if not plans:
        return []

    assessed = [*_assess_guesses(snapshot), *_assess_forecast(snapshot), _assess_proof(plans, snapshot.method)]
    if snapshot.run["customers"]:
        assessed.append(_assess_stability(snapshot))
        # The baselines ignore dependencies, which is what these two test.
        if snapshot.method in ("dars", REVENUE) and (placebo := assess_placebo(snapshot)):
            assessed.append(placebo)
        if snapshot.method == "dars":
            has_mined = snapshot.run["vdl"] and snapshot.run["placebo_found"] != 0
            if has_mined or track_record.summary_of(snapshot):
                assessed.append(Assessment(*track_record.assess(snapshot)))
            assessed.append(_assess_backtest(backtest_rows))
    warnings = len(snapshot.findings.filter(severity="warning"))
    if warnings:
        advice = "Read the report's findings before you decide."
        assessed.append(Assessment("warning", counted(warnings, "warning"), advice))
    return assessed


def assess_placebo(snapshot: RunSnapshot) -> Assessment | None:
    """Word the outcome of the placebo check, or return None if the run made none."""
    run = snapshot.run
    if run.get("placebo_customers") is None:
        return None
    in_sales = run["placebo_found"]
    in_shuffle = run["placebo_shuffled"]
    sales = "the sales"
    if dependencies.mined_within_orders(snapshot):
        sales = counted(run["placebo_customers"], "order")
    elif run["placebo_customers"] != run["customers"]:
        sales = f"a sample of {run['placebo_customers']:,} customers"
    counts = (
        f"{counted(in_sales, 'dependency', 'dependencies')} in {sales}, and {in_shuffle:,} in a shuffle that destroys "
        "every true one."
    )
    if "placebo" in snapshot.findings["check_name"]:
        detail = f"{counts} Most may not be real."
        if not dependencies.counts_lost_buyers(snapshot):
            detail += ' Set dependencies.measure = "lost_buyers".'
        return Assessment("warning", "Fails the placebo check", detail)
    if in_sales and "bounded_by_tiers" in snapshot.findings["check_name"]:
        detail = f"{counts} But the sales look bounded by today's tiers, which passes this check too. Add [accounts]."
        return Assessment("warning", "The dependencies may be only packaging", detail)
    if not in_sales:
        return Assessment("untested", "No dependency was found", counts)
    if in_shuffle <= _PLACEBO_PASS_SHARE * in_sales:
        return Assessment("good", "Passes the placebo check", counts)
    return Assessment("warning", "The placebo check is not clear", counts)


def meaning_of_value(snapshot: RunSnapshot) -> str:
    """Say what the value per customer is, and that it is not revenue."""
    if not snapshot.per_customer:
        return "A value is a sum of the values that you stated, less what is lost to dependencies. It is no revenue."
    definition = (
        f"Value per customer is each {snapshot.noun}'s value times its chance of being bought, less what it loses to "
        "dependencies."
    )
    if dependencies.counts_lost_buyers(snapshot) or not snapshot.run["customers"]:
        return f"{definition} It is a model's estimate, not measured revenue."
    return f"{definition} With the Eells measure it ranks plans, and is no forecast of revenue."


def _assess_guesses(snapshot: RunSnapshot) -> list[Assessment]:
    """Name the guesses of `dars init` that the user has neither confirmed nor changed, if there are any."""
    guesses = [guess_in(message) for message in snapshot.findings.filter(check_name=UNSURE_GUESS)["message"]]
    if not guesses:
        return []
    headline = f"Rests on {counted(len(guesses), 'unsure guess', 'unsure guesses')}"
    remedy = "Correct a wrong guess, and confirm a right one by deleting its [[unsure]] entry in dars.toml."
    return [Assessment("warning", headline, f"DARS guessed {'. It guessed '.join(guesses)}. {remedy}")]


def _assess_forecast(snapshot: RunSnapshot) -> list[Assessment]:
    """Say what the forecast of revenue rests on, and warn if its range holds a loss."""
    forecast = snapshot.forecast
    if forecast is None:
        return []
    assessed = [Assessment("untested", "A model, not a test", revenue.MODEL_CAVEAT)]
    detail = f"The forecast is {revenue.change_text(snapshot, forecast)} per period."
    if forecast["change_low"] < 0 < forecast["change"]:
        assessed.insert(0, Assessment("warning", "Likely to gain, but may lose", detail))
    elif forecast["change_low"] < 0:
        assessed.insert(0, Assessment("warning", "Likely to lose revenue", detail))
    elif forecast["change_low"] > 0:
        assessed.insert(0, Assessment("good", "Gains under the plausible readings of the data", detail))
    return assessed


def _assess_proof(plans: dict[str, Row], method: str) -> Assessment:
    """Say whether every plan is proven best. The plans come by the name of their tier, or as the roadmap."""
    if method == REVENUE and any(plan["status"] == "feasible" for plan in plans.values()):
        return Assessment("untested", "Not proven best", SEARCH_NOT_COMPLETE)
    unproven = []
    for subject, plan in plans.items():
        if plan["status"] == "kept":
            gap = gap_text(plan["gap"])
            unproven.append(f"{subject} is kept from the run before, with a gap of {gap} to the best possible.")
        elif plan["status"] != "optimal":
            unproven.append(not_proven_best(subject, plan["gap"]))
    if unproven:
        return Assessment("warning", "Not proven best", " ".join(unproven))
    claim = "No other choice within the rules and limits scores higher"
    if method not in ("dars", REVENUE):
        claim += f", by the objective of {method}, which ignores dependencies"
    return Assessment("good", "Proven best", f"{claim}.")


def _assess_stability(snapshot: RunSnapshot) -> Assessment:
    """Say how many of the recommended choices come back in most of the bootstrap replicates."""
    if snapshot.stability.is_empty():
        return Assessment("untested", "Not tested for luck", "Set stability.replicates = 50 to redraw the customers.")
    choices, noun = _recommended_choices(snapshot)
    agreeing = pl.when("selected").then("selected_share").otherwise(1 - pl.col("selected_share"))
    unsure = (
        choices.select("tier", "requirement", agreeing=agreeing)
        .filter(pl.col("agreeing") < _FIRM_SHARE - _SHARE_TOLERANCE)
        .sort("agreeing", "tier", "requirement")
    )
    most_replicates = f"at least {share(_FIRM_SHARE)} of {bootstrap_replicates(snapshot)}"
    if unsure.is_empty():
        return Assessment("good", "Not down to luck", f"Every {noun} comes back in {most_replicates}.")
    least_sure = [f"{snapshot.names[id_]} in {tier} ({share(agreed)})" for tier, id_, agreed in unsure.rows()]
    return Assessment(
        "warning",
        f"{len(choices) - len(unsure):,} of {counted(len(choices), noun)} firm",
        f"Firm ones come back in {most_replicates}. Least sure: {listed(least_sure, _NAMED_AT_MOST)}.",
    )


def _recommended_choices(snapshot: RunSnapshot) -> tuple[pl.DataFrame, str]:
    """Return the rows of `plan_items` whose stability matters, and the noun for one of them.

    Those are the changes from today if there are any, and else all that is selected. What has shipped is no choice.
    """
    keys = ["tier", "requirement"]
    today = snapshot.all_plan_items.filter(method=TODAY).select(*keys, today="selected")
    shipped = snapshot.table("roadmap").filter("shipped")["requirement"].implode()
    choices = (
        snapshot.all_plan_items.filter(method=snapshot.method)
        .join(snapshot.stability, on=keys)
        .join(today, on=keys, how="left")
        .remove(pl.col("tier").is_in(snapshot.releases), pl.col("requirement").is_in(shipped))
    )
    # All that a new tier or a release holds is a change.
    changes = choices.filter(pl.col("selected") != pl.col("today").fill_null(False))
    if today.is_empty() or changes.is_empty():
        return choices.filter("selected"), "choice"
    return changes, "change"


def _assess_backtest(rows: pl.DataFrame | None) -> Assessment:
    """Say in how many plans of the latest backtest the dependencies helped."""
    untested = Assessment("untested", "Not tried on other customers", "Run dars backtest to try it.")
    if rows is None:
        return untested
    conclusions = backtest_conclusions(rows)
    if not conclusions:
        return untested
    helped = sum(conclusion.dependencies == "help" for conclusion in conclusions)
    plans = counted(len(conclusions), "plan")
    detail = f"In the backtest of run {rows['run_id'][0]}, dependencies help in {helped} of {plans}."
    if helped == len(conclusions):
        return Assessment("good", "Holds on other customers", detail)
    return Assessment("warning", "May not hold on other customers", detail)
