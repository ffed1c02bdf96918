"""Explanations, what-ifs, the summary and the report of a run in memory.

The commands' code reads stored runs. So a run is first put into result tables in memory, and read back from there.
"""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import polars as pl

from ..analysis.changes import compare
from ..analysis.revenue.what_if import WhatIfAnswer, answer_question
from ..analysis.run_result import RunResult
from ..analysis.snapshot import RunSnapshot
from ..analysis.today import merge_today_plans, score_today, today_findings
from ..analysis.what_if import WhatIfQuestion, WhatIfResult
from ..domain.findings import Finding, bad_input
from ..domain.plan import TODAY, Plan, Problem
from ..report.blocks import Block, Heading
from ..report.page.sections import render_report
from ..report.wording import overview, what_if_answers
from ..revenue.usage_patterns import USAGE_PATTERNS, from_patterns
from ..warehouse.attempts import Attempt, RunKind
from ..warehouse.in_memory import results_in_memory
from .explaining import explanation_output
from .memory_run import MemoryRun

_snapshots: WeakKeyDictionary[MemoryRun, RunSnapshot] = WeakKeyDictionary()


def summary(run: MemoryRun) -> list[Block]:
    """Return what `dars plan` ends with. For a what-if, return its answer."""
    if run.answer:
        return list(run.answer)
    return overview.summary(_snapshot(run))


def explain(run: MemoryRun, tier: str, requirement: str | None) -> Sequence[Block]:
    """Return what `dars explain` prints."""
    return explanation_output(_planned(run), run.model, tier, requirement).blocks


def report(run: MemoryRun) -> bytes:
    """Return the report. That of a what-if says what has changed since the plans of `plan()`."""
    first = run.origin or run
    with results_in_memory() as results:
        run_id = results.add_run(_attempt(first), first.result, with_model=True)
        if run.origin:
            run_id = results.add_run(_attempt(run), run.result)
        return render_report(results, run_id)


def what_if(run: MemoryRun, question: WhatIfQuestion, alternatives: int) -> MemoryRun:
    """Answer a what-if as `dars what-if` does, and return it as a run that can be questioned in turn."""
    base = _planned(run)
    tier = base.find_tier(question.tier)
    problem = run.model.problem()
    purchases = from_patterns(run.result.frames.get(USAGE_PATTERNS, pl.DataFrame()), run.model.catalog)
    answer = answer_question(base, problem, purchases, question, base.settings, alternatives)

    settings = run.settings
    if tier in (*base.tiers, *base.releases):
        result = _with_answer(run, problem, answer)
    else:  # a step of the sweep, which stands alone and has no plan by revenue
        settings = settings.model_copy(update={"selection": settings.selection.without_revenue()})
        frames = {name: frame.clear() for name, frame in run.result.frames.items()}
        result = replace(run.result, plans=answer.plans, frames=frames)
    asked = MemoryRun(result, settings, origin=run.origin or run, alternatives=answer.alternatives)

    stored = _snapshot(asked)
    outcome = WhatIfResult(tier, stored, compare(base, stored), answer.alternatives, base.plan(tier), base.forecast)
    answered = replace(asked, answer=[Heading(f"What if, for {tier}"), *what_if_answers.describe_outcome(outcome)])
    _snapshots[answered] = stored
    return answered


def _with_answer(run: MemoryRun, problem: Problem, answer: WhatIfAnswer) -> RunResult:
    """Return the main method's plans with the answer's in their place, less the rows that the question has outdated.

    The plans that it left alone stay, since the next question, its forecast and `previous` need all the tiers.
    """
    method = run.settings.selection.main_method
    solved = {plan.tier.name: plan for plan in answer.plans}
    named = [plan for plan in run.result.plans if plan.method == method and plan.tier.sweep_percent is None]
    plans = [solved.get(plan.tier.name, plan) for plan in named]
    tiers = [plan.tier for plan in plans if plan.tier.is_on_sale]
    plans = merge_today_plans(plans, score_today(problem, tiers))

    unaffected = [USAGE_PATTERNS, "revenue_moves"]  # which start from today's tiers, whatever the plans
    frames = dict(run.result.frames)
    for name, frame in run.result.frames.items():
        if name in ("revenue", "revenue_by_tier") and answer.plans[0].tier.is_release:
            frames[name] = frame.filter(method=method)
        elif name not in unaffected:
            frames[name] = frame.clear()

    outdated = set(_on_today(run, problem, run.result.plans)) - set(_on_today(run, problem, plans))
    findings = [
        finding for finding in run.result.findings if finding not in outdated and finding.check_name != "loses_revenue"
    ]
    return replace(run.result, plans=plans, frames=frames | answer.frames, findings=findings)


def _on_today(run: MemoryRun, problem: Problem, plans: Sequence[Plan]) -> list[Finding]:
    """Return the warnings of the rules and limits that today's tiers break, under the limits of these plans."""
    selection = run.settings.selection
    ladder = []
    if selection.nested:
        ladder = [plan.tier for plan in plans if plan.method == selection.main_method and plan.tier.is_on_sale]
    return today_findings(problem, [plan for plan in plans if plan.method == TODAY], ladder)


def _planned(run: MemoryRun) -> RunSnapshot:
    """Return the run's snapshot, or raise an InputError if it has no plans to question."""
    if all(plan.method == TODAY for plan in run.result.plans):
        raise bad_input("no_results", "This result has no plans. Give plan() tiers or releases.")
    return _snapshot(run)


def _snapshot(run: MemoryRun) -> RunSnapshot:
    if run not in _snapshots:
        with results_in_memory() as results:
            _snapshots[run] = results.snapshot(results.add_run(_attempt(run), run.result))
    return _snapshots[run]


def _attempt(run: MemoryRun) -> Attempt:
    kind: RunKind = "full"
    if run.origin:
        kind = "what-if"
    return Attempt(kind, run.started_at.isoformat(), run.settings.model_dump_json())
