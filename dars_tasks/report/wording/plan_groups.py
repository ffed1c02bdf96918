"""Words what is true alike of a tier's plan and of a roadmap: its status, its broken rules and its change in value.

The two differ only in their nouns, which these functions take as a parameter.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from ...analysis.changes import TierChange
from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted
from ...domain.plan import REVENUE
from ..blocks import Block, amount, share


@dataclass(frozen=True)
class GroupNouns:
    """The words for one kind of group of plans."""

    member: str  # what one plan of the group is for
    solution: str  # what solving gives


TIER_NOUNS = GroupNouns(member="tier", solution="plan")
RELEASE_NOUNS = GroupNouns(member="release", solution="roadmap")

THE_ROADMAP = "The roadmap"  # stands where a tier's name would, since the releases are solved as one
SEARCH_NOT_COMPLETE = "The revenue plan is the best that a local search found. Not every possible plan was tried."
VALUE_CHANGE_COLUMNS = ("Overall was", "Now", "Change")


def not_proven_best(subject: str, gap: float | None = None, *, plural: bool = False) -> str:
    """Say that the search for a plan or roadmap ran out of time, and with what gap if that is given."""
    verb = "are" if plural else "is"
    sentence = f"{subject} {verb} not proven best: time ran out"
    if gap is None:
        return f"{sentence}."
    return f"{sentence} with a gap of {gap_text(gap)}."


def gap_text(gap: float | None) -> str:
    """Format a plan's gap, which is often far below 1%."""
    return share(gap, digits=2)


def no_plan(subject: str, plan: Row) -> str:
    """Say that a tier or the roadmap has no plan, and why."""
    return f"{subject} has no plan. {plan['reason']}"


def breaks_rules(subject: str, rules: Iterable[str]) -> str:
    """Say which rules a selection breaks."""
    return f"{subject} breaks these rules: {'; '.join(rules)}."


def status_remarks(snapshot: RunSnapshot, subject: str, plan: Row, broken_rules: Iterable[str]) -> list[Block]:
    """Say why a plan is missing, or is not proven best, and which rules it breaks.

    `subject` names the tier or the roadmap. A baseline that has no plan for the main method's reason is passed over.
    """
    is_main = plan["method"] == snapshot.method
    if not is_main:
        subject = f"{subject} ({plan['method']})"

    remarks: list[Block] = []
    if plan["overall_value"] is None:
        if is_main or plan["reason"] != snapshot.plan(plan["tier"])["reason"]:
            remarks.append(no_plan(subject, plan))
    elif plan["reason"]:
        remarks.append(f"{subject}: {plan['reason']}")
    if plan["status"] == "feasible" and plan["method"] != REVENUE:  # whose plans are all one search
        remarks.append(not_proven_best(subject, plan["gap"]))
    if plan["status"] == "kept":
        remarks.append(f"{subject} is kept from the run before, at most {gap_text(plan['gap'])} below the best.")
    distinct_rules = list(dict.fromkeys(broken_rules))
    if distinct_rules:
        remarks.append(breaks_rules(subject, distinct_rules))
    return remarks


def value_change_cells(change: TierChange, nouns: GroupNouns) -> tuple[str, str, str]:
    """Return the cells under `VALUE_CHANGE_COLUMNS` for one tier or release. Without a value, a cell says why."""

    def value_cell(overall_value: float | None, status: str | None) -> str:
        if overall_value is not None:
            return amount(overall_value)
        return status or f"no such {nouns.member}"

    return (
        value_cell(change.value_before, change.status_before),
        value_cell(change.value_after, change.status_after),
        amount(change.value_change, signed=True),
    )


def bootstrap_replicates(snapshot: RunSnapshot) -> str:
    """Name what stability was measured on, such as "50 bootstrap replicates of the customers"."""
    return f"{counted(max(snapshot.stability['replicates']), 'bootstrap replicate')} of the customers"
