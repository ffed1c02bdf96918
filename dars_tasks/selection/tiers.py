"""Turning tiers as they are configured into tiers with absolute limits, and with positions for ids."""

from collections.abc import Collection, Sequence
from math import fsum

import numpy as np

from ..domain.catalog import Catalog, Floats
from ..domain.findings import Finding, InputError
from ..domain.phrases import listed
from ..domain.plan import BUDGET, Tier, demand
from ..settings.selection import SweepSettings, TierSettings

_NAMED_AT_MOST = 5


def resolve_tiers(catalog: Catalog, tiers: Sequence[TierSettings]) -> tuple[Tier, ...]:
    """Resolve the configured tiers against the catalog, or raise an InputError that lists all that is wrong."""
    errors: list[Finding] = []
    resolved = tuple(_resolve_tier(catalog, tier, errors) for tier in tiers)
    for tier in resolved:
        errors += missing_budget_costs(catalog, tier)
        if tier.max_changes is not None and tier.today is None:
            remedy = "Name a table of today's tiers in today.path"
            if catalog.today:
                remedy = "Add it there"
            message = f"Tier '{tier.name}' has max_changes, but is not among today's tiers. {remedy}, or remove that."
            errors.append(Finding("error", "settings", message))
    if errors:
        raise InputError(errors)
    return resolved


def _resolve_tier(catalog: Catalog, tier: TierSettings, errors: list[Finding]) -> Tier:
    """Resolve one tier. It must hold the usage limits that it has today, and lack the others."""
    include = find_all(catalog, tier.include, f"Tier '{tier.name}', include: ", errors)
    exclude = find_all(catalog, tier.exclude, f"Tier '{tier.name}', exclude: ", errors)
    today = catalog.held_today(tier.name)
    if reason := why_not_movable(catalog, tier.name, include, exclude):
        errors.append(Finding("error", "settings", f"{reason} Remove it from the tier's `include` or `exclude`."))
    fixed = [position for position in catalog.fixed_in(tier.name) if position not in (*include, *exclude)]
    list_price = tier.list_price
    if list_price is None:
        list_price = catalog.list_price(tier.name)
    return Tier(
        name=tier.name,
        price=_absolute_limit(tier.price, tier.price_percent, catalog.value),
        budget=_absolute_limit(tier.budget, tier.budget_percent, catalog.cost),
        include=include + tuple(position for position in fixed if position in (today or ())),
        exclude=exclude + tuple(position for position in fixed if position not in (today or ())),
        weight=tier.weight,
        today=today,
        max_changes=tier.max_changes,
        list_price=list_price,
    )


def why_not_movable(catalog: Catalog, tier: str, include: Collection[int], exclude: Collection[int]) -> str | None:
    """Say so if including and excluding these requirements would move a usage limit into a tier or out of it."""
    held = catalog.held_today(tier) or ()
    for position in catalog.fixed_in(tier):
        opening = f"'{catalog.ids[position]}' is a usage limit on the pricing page, so it cannot"
        if position in held and position in exclude:
            return f"{opening} leave '{tier}'."
        if position not in held and position in include:
            return f"{opening} enter '{tier}'."
    return None


def sweep_tiers(catalog: Catalog, sweep: SweepSettings) -> tuple[Tier, ...]:
    """Return the steps of a sweep: tiers whose cap or budget rises evenly up to that of all requirements."""
    if sweep.limit == "budget" and (errors := missing_costs(catalog, "The sweep")):
        raise InputError(errors)
    steps = []
    for number in range(1, sweep.steps + 1):
        percent = 100 * number / sweep.steps
        name = f"{sweep.limit}-{round(percent, 2):g}"
        if sweep.limit == "price":
            steps.append(Tier(name, price=_percent_of(catalog.value, percent), sweep_percent=percent))
        else:
            steps.append(Tier(name, budget=_percent_of(catalog.cost, percent), sweep_percent=percent))
    return tuple(steps)


def find_all(catalog: Catalog, ids: Sequence[str], where: str, errors: list[Finding]) -> tuple[int, ...]:
    """Return the positions of the known ids, each once. Each unknown id adds an error that opens with `where`."""
    positions = []
    for id_ in ids:
        try:
            positions.append(catalog.find(id_, where))
        except InputError as error:
            errors.extend(error.problems)
    return tuple(dict.fromkeys(positions))


def missing_budget_costs(catalog: Catalog, tier: Tier) -> list[Finding]:
    """Return an error if a tier or release has a budget, and a cost that counts against it is not given."""
    owner = f"{tier.noun.capitalize()} '{tier.name}'"
    errors = []
    for limit in tier.limits:
        if limit.kind == "budget":
            errors += missing_costs(catalog, owner, release=limit.binds_on_added)
    return errors


def missing_costs(catalog: Catalog, owner: str, *, release: bool = False) -> list[Finding]:
    """Return an error if any cost is not given.

    Args:
        owner: What has the budget that needs the costs, as the message opens.
        release: The budget binds on what is added, so what has shipped needs no cost.
    """
    if release:
        costs = demand(catalog, BUDGET)
        other_limit = "a capacity"
    else:
        costs = catalog.cost
        other_limit = "the sum of the values with `price`"
    missing = [catalog.ids[position] for position in np.flatnonzero(np.isnan(costs))]
    if not missing:
        return []
    message = (
        f"{owner} has a budget, but no cost is given for {listed(missing, _NAMED_AT_MOST)}. "
        f"Give every requirement a cost, or limit {other_limit} instead."
    )
    return [Finding("error", "missing_cost", message, count=len(missing))]


def _absolute_limit(limit: float | None, percent: float | None, amounts: Floats) -> float | None:
    """Return a limit that is given either as it is, or as a percentage of the sum of all amounts."""
    if percent is None:
        return limit
    return _percent_of(amounts, percent)


def _percent_of(amounts: Floats, percent: float) -> float:
    return fsum(amounts) * percent / 100
