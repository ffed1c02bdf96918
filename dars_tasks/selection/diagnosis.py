"""Why there is no plan, and which requirements the rules alone keep out of every plan, in words for the user."""

from dataclasses import replace
from time import monotonic

import numpy as np

from ..domain.catalog import Bools, Catalog
from ..domain.findings import Finding
from ..domain.phrases import and_more, counted
from ..domain.plan import Problem, Tier
from ..settings.selection import SelectionSettings
from .infeasible_set import Restriction, find_infeasible_set, maximise, restricted_to, restrictions
from .request import Request
from .rounding import allowance

_LISTED_AT_MOST = 20
# Finding the rules to blame takes many small solves, so only the first few warnings name them.
_EXPLAINED_AT_MOST = 10
_EXPLAINING_SECONDS = 5.0
# Any selection will do to show that a requirement can be selected, so the solver need prove little.
_WITNESS_GAP = 0.5


def explain_infeasible(request: Request) -> str:
    """Say why a request has no plan: name an infeasible set, and the least that each of its limits would have to be.

    For a step of a sweep it is enough to name the least limit, if there is one that would work.
    """
    first = request.tiers[0]
    if first.sweep_percent is not None and (remedies := _remedies(request, restrictions(request))):
        return " ".join(["The limit is too low for what the rules demand.", *remedies])
    infeasible_set = find_infeasible_set(request)
    opening = "These"
    if len(request.tiers) > 1 and not first.is_release:  # of releases it goes without saying
        opening = "With each tier containing the one before, these"
    cause = f"{opening} cannot all hold: {_describe_all(request, infeasible_set)}."
    return " ".join([cause, *_remedies(request, infeasible_set)])


def unselectable(catalog: Catalog, settings: SelectionSettings) -> list[Finding]:
    """Return a warning for each requirement that no plan can hold, or one error if the rules admit no plan at all."""
    if not catalog.rules:
        return []
    size = len(catalog)
    problem = Problem(catalog, np.ones(size), np.broadcast_to(0.0, (size, size)))
    request = Request(problem, (Tier("any"),), "pcbk", settings.model_copy(update={"gap": _WITNESS_GAP}))
    witness, _, finished = maximise(request, np.zeros(size))
    if witness is None:
        if not finished:
            return []
        contradiction = _describe_all(request, find_infeasible_set(request))
        message = f"The rules contradict each other: {contradiction}. Change one of them."
        return [Finding("error", "contradictory_rules", message)]

    barred = np.flatnonzero(_barred(request, witness)).tolist()
    hurried = settings.model_copy(update={"time_limit": min(settings.time_limit, _EXPLAINING_SECONDS)})
    started = monotonic()
    findings = []
    for count, position in enumerate(barred):
        statement = f"The rules keep {catalog.ids[position]} out of every plan"
        forced = Request(problem, (Tier("any", include=(position,)),), "pcbk", hurried, started=started)
        if count < _EXPLAINED_AT_MOST and (blamed := _rules_to_blame(forced)) is not None:
            message = f"{statement}: {_describe_all(forced, blamed)}."
        else:
            message = f"{statement}."
        findings.append(Finding("warning", "unselectable", message))
    return findings


def _rules_to_blame(request: Request) -> list[Restriction] | None:
    """Return the rules in an infeasible set of the request, or None if time ran out and some may be needless."""
    infeasible_set = find_infeasible_set(request)
    if monotonic() >= request.deadline:
        return None
    return [restriction for restriction in infeasible_set if restriction.kind == "rule"]


def _barred(request: Request, witness: Bools) -> Bools:
    """Mark the requirements that are proven to be in no admissible selection, given one such selection."""
    constraints = request.constraints
    fixing = constraints.initial_fixing()
    assert fixing is not None
    prerequisites = constraints.prerequisites
    other_rules = constraints.rules[~prerequisites.rows]
    other_bounds = constraints.bounds[~prerequisites.rows]
    undecided = fixing.allowed & ~witness
    # Most requirements fit with just their prerequisites, beside the witness or on their own.
    for position in np.flatnonzero(undecided):
        needed = prerequisites.matrix[position]
        for base in (witness, fixing.required):
            if undecided[position] and (other_rules @ (base | needed) <= other_bounds).all():
                undecided &= ~needed
    # The solver selects as many of the rest as it can, until it can select none.
    while undecided.any():
        selected, _, finished = maximise(request, undecided.astype(float))
        if selected is not None and (selected & undecided).any():
            undecided &= ~selected
        elif finished:
            return ~fixing.allowed | undecided
        else:
            break
    return ~fixing.allowed


def _remedies(request: Request, suspects: list[Restriction]) -> list[str]:
    """Word, for each limit among the suspects, the least that it could be with all else unchanged, if any would do."""
    remedies = []
    for suspect in suspects:
        if suspect.kind == "limit" and (least := _least_workable(request, suspect)) is not None:
            limit = request.tiers[suspect.tier].limits[suspect.position]
            remedies.append(f"The least {limit.name} that would work{_in_tier(request, suspect)} is {_in_full(least)}.")
    return remedies


def _least_workable(request: Request, restriction: Restriction) -> float | None:
    """Return the least of one limit that a selection uses while it obeys all else, or None if none is proven."""
    catalog = request.problem.catalog
    index = restriction.tier
    tier = request.tiers[index]
    limit = tier.limits[restriction.position]
    amounts = np.zeros((len(request.tiers), len(catalog)))
    amounts[index] = tier.amounts(catalog, limit)
    if limit.binds_on_added and index > 0:
        amounts[index - 1] = -amounts[index]

    exact = replace(request, settings=request.settings.model_copy(update={"gap": 0.0}))
    others = [other for other in restrictions(request) if other != restriction]
    selected, _, finished = maximise(restricted_to(exact, others), -amounts.ravel())
    if selected is None or not finished:
        return None
    by_tier = selected.reshape(amounts.shape)
    if index == 0:
        return tier.usage(catalog, limit, by_tier[index])
    return tier.usage(catalog, limit, by_tier[index], before=by_tier[index - 1])


def _in_full(amount: float) -> str:
    """Write an amount without the noise of floats, but with every digit that a limit needs."""
    short = f"{amount:.15g}"
    if abs(float(short) - amount) <= allowance(amount) / 2:
        return short
    return repr(amount)


def _describe_all(request: Request, infeasible_set: list[Restriction]) -> str:
    """Word a list of restrictions. A long one is cut from the front, where the rules are, to show the tier's own."""
    shown = infeasible_set[-_LISTED_AT_MOST:]
    phrases = [_describe(request, restriction) for restriction in shown]
    if len(shown) < len(infeasible_set):
        phrases.append(and_more(len(infeasible_set) - len(shown)))
    return "; ".join(phrases)


def _describe(request: Request, restriction: Restriction) -> str:
    catalog = request.problem.catalog
    match restriction.kind:
        case "rule":
            rule = request.rules[restriction.position]
            if rule.line is None:
                return catalog.describe(rule)
            return f"{catalog.describe(rule)} (rules line {rule.line})"
        case "shipped":
            return f"{catalog.ids[restriction.position]} has shipped"
        case "include" | "exclude":
            if restriction.position in catalog.fixed_in(request.tiers[restriction.tier].name):
                return f"the usage limit {catalog.ids[restriction.position]} as today{_in_tier(request, restriction)}"
            is_release = request.tiers[restriction.tier].is_release
            if restriction.kind == "exclude" and is_release and restriction.position in catalog.unestimated:
                return f"{catalog.ids[restriction.position]} has no estimate"
            return f"{restriction.kind} {catalog.ids[restriction.position]}{_in_tier(request, restriction)}"
        case "limit":
            limit = request.tiers[restriction.tier].limits[restriction.position]
            if limit.kind == "max_changes":
                return f"at most {counted(int(limit.most), 'change')}{_in_tier(request, restriction)}"
            if limit.kind == "price":
                return f"a cap of {_in_full(limit.most)}{_in_tier(request, restriction)}"
            return f"a {limit.name} of at most {_in_full(limit.most)}{_in_tier(request, restriction)}"
        case "risk":
            return f"a risk of at most {request.risk_limit:.15g}"


def _in_tier(request: Request, restriction: Restriction) -> str:
    """Name the restriction's tier or release, with a leading space. A tier that is planned alone needs no naming."""
    tier = request.tiers[restriction.tier]
    if len(request.tiers) > 1 or tier.is_release:
        return f" in '{tier.name}'"
    return ""
