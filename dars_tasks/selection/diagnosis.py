"""Why there is no plan, and which requirements the rules alone keep out of every plan, in words for the user."""

from dataclasses import replace
from math import fsum
from time import monotonic

import numpy as np

from ..domain.catalog import Bools, Catalog
from ..domain.findings import Finding
from ..domain.plan import BUDGET, Problem, Release, Tier, demand
from ..settings.selection import SelectionSettings
from .constraints import allowance, change_signs
from .infeasible_set import Condition, conditions, keeping, maximise, minimal_clash
from .request import Request

_LIMITS = ("price", "budget", "max_changes", "capacity")
_LISTED_AT_MOST = 20
# Finding the rules to blame takes many small solves, so only the first few warnings name them.
_EXPLAINED_AT_MOST = 10
_EXPLAINING_SECONDS = 5.0


def explain_infeasible(request: Request) -> str:
    """For a named tier or a ladder, a minimal clash and the limits that would mend it; for a sweep's step, a limit."""
    stated = conditions(request)
    if request.tiers[0].sweep_percent is not None and (remedies := _remedies(request, stated)):
        return " ".join(["The limit is too low for what the rules demand.", *remedies])
    clash = minimal_clash(request)
    opening = "With each tier containing the one before, these" if len(request.tiers) > 1 else "These"
    opening = "These" if isinstance(request.tiers[0], Release) else opening
    return " ".join([f"{opening} cannot all hold: {_listed(request, clash)}.", *_remedies(request, clash)])


def unselectable(catalog: Catalog, settings: SelectionSettings) -> list[Finding]:
    """A warning for each requirement that no plan can hold, or one error if the rules admit no plan at all."""
    if not catalog.rules:
        return []
    size = len(catalog)
    problem = Problem(catalog, np.ones(size), np.broadcast_to(0.0, (size, size)))
    # Any selection will do as a witness, so the solver need prove little.
    request = Request(problem, (Tier("any"),), "pcbk", settings.model_copy(update={"gap": 0.5}))
    witness, _, finished = maximise(request, np.zeros(size))
    if witness is None:
        if not finished:
            return []
        message = f"The rules contradict each other: {_listed(request, minimal_clash(request))}. Change one of them."
        return [Finding("error", "contradictory_rules", message)]

    barred = np.flatnonzero(_barred(request, witness)).tolist()
    brief = settings.model_copy(update={"time_limit": min(settings.time_limit, _EXPLAINING_SECONDS)})
    started = monotonic()
    findings = []
    for count, position in enumerate(barred):
        message = f"The rules keep {catalog.ids[position]} out of every plan"
        forced = Request(problem, (Tier("any", include=(position,)),), "pcbk", brief, started=started)
        if count < _EXPLAINED_AT_MOST:
            blamed = [condition for condition in minimal_clash(forced) if condition.kind == "rule"]
            message += f": {_listed(forced, blamed)}" if monotonic() < forced.deadline else ""
        findings.append(Finding("warning", "unselectable", f"{message}."))
    return findings


def _barred(request: Request, witness: Bools) -> Bools:
    """The requirements proven to be in no admissible selection, given one such selection."""
    constraints = request.constraints
    fixing = constraints.initial_fixing()
    assert fixing is not None
    needs = constraints.prerequisites
    rules, bounds = constraints.rules[~needs.rows], constraints.bounds[~needs.rows]
    doubtful = fixing.allowed & ~witness
    # Most requirements fit with just their prerequisites, beside the witness or on their own.
    for position in np.flatnonzero(doubtful):
        for base in (witness, fixing.required):
            if doubtful[position] and (rules @ (base | needs.matrix[position]) <= bounds).all():
                doubtful &= ~needs.matrix[position]
    while doubtful.any():
        selected, _, finished = maximise(request, doubtful.astype(float))
        if selected is None or not (selected & doubtful).any():
            return ~fixing.allowed | (doubtful & finished)
        doubtful &= ~selected
    return ~fixing.allowed


def _remedies(request: Request, suspects: list[Condition]) -> list[str]:
    """For each limit among the suspects, the least that it could be with all else unchanged, if any would do."""
    catalog = request.problem.catalog
    exact = replace(request, settings=request.settings.model_copy(update={"gap": 0.0}))
    remedies = []
    for limit in (condition for condition in suspects if condition.kind in _LIMITS):
        amounts = np.zeros((len(request.tiers), len(catalog)))
        tier, counted = request.tiers[limit.tier], limit.kind == "max_changes"
        money = catalog.value if limit.kind == "price" else catalog.cost
        amounts[limit.tier] = change_signs(tier, len(catalog)) if counted else money
        name: str = limit.kind
        if limit.kind == "capacity":
            resource, name, _ = _capacity(request, limit)
            amounts[limit.tier] = demand(catalog, resource)
            amounts[: limit.tier][-1:] = -amounts[limit.tier]  # less the release before, if there is one
        others = [condition for condition in conditions(request) if condition != limit]
        selected, _, finished = maximise(keeping(exact, others), -amounts.ravel())
        if selected is not None and finished:
            least = fsum(amounts.ravel()[selected]) + counted * len(tier.today or ())
            remedies.append(f"The least {name} that would work{_whose(request, limit)} is {_in_full(least)}.")
    return remedies


def _in_full(amount: float) -> str:
    """Without the noise of floats, but with every digit that a limit needs."""
    short = f"{amount:.15g}"
    return short if abs(float(short) - amount) <= allowance(amount) / 2 else repr(amount)


def _listed(request: Request, clash: list[Condition]) -> str:
    # A long list is cut from the front, where the rules are, to keep what the tier itself asks for.
    hidden = max(len(clash) - _LISTED_AT_MOST, 0)
    return "; ".join(
        [*(_describe(request, one) for one in clash[hidden:]), *([f"and {hidden} more"] if hidden else [])]
    )


def _describe(request: Request, condition: Condition) -> str:
    catalog, tier = request.problem.catalog, request.tiers[condition.tier]
    match condition.kind:
        case "rule":
            rule = request.rules[condition.item]
            return catalog.describe(rule) + ("" if rule.line is None else f" (rules line {rule.line})")
        case "include" | "exclude":
            return f"{condition.kind} {catalog.ids[condition.item]}{_whose(request, condition)}"
        case "price" | "budget":
            return (
                f"a {condition.kind} of at most {_in_full(getattr(tier, condition.kind))}{_whose(request, condition)}"
            )
        case "max_changes":
            return f"at most {tier.max_changes} change{'s' * (tier.max_changes != 1)}{_whose(request, condition)}"
        case "shipped":
            return f"{catalog.ids[condition.item]} has shipped"
        case "capacity":
            _, name, most = _capacity(request, condition)
            return f"a {name} of at most {_in_full(most)}{_whose(request, condition)}"
        case "risk":
            return f"a risk of at most {request.risk_limit:.15g}"


def _capacity(request: Request, condition: Condition) -> tuple[str, str, float]:
    """The resource, what its limit is called, and that limit."""
    release = request.tiers[condition.tier]
    assert isinstance(release, Release)
    resource, most = release.capacity[condition.item]
    return resource, BUDGET if resource == BUDGET else f"capacity for {resource}", most


def _whose(request: Request, condition: Condition) -> str:
    tier = request.tiers[condition.tier]
    return f" in '{tier.name}'" if len(request.tiers) > 1 or isinstance(tier, Release) else ""
