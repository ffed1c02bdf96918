"""From tiers as configured to tiers with absolute limits."""

from collections.abc import Sequence
from math import fsum

import numpy as np

from ..domain.catalog import Catalog, Floats
from ..domain.findings import Finding, InputError
from ..domain.plan import BUDGET, Tier, demand
from ..settings.selection import SweepSettings, TierSettings

_NAMED_AT_MOST = 5


def resolve_tiers(catalog: Catalog, tiers: Sequence[TierSettings]) -> tuple[Tier, ...]:
    problems: list[Finding] = []
    resolved = tuple(
        Tier(
            name=tier.name,
            price=tier.price if tier.price_percent is None else _share(catalog.value, tier.price_percent),
            budget=tier.budget if tier.budget_percent is None else _share(catalog.cost, tier.budget_percent),
            include=find_all(catalog, tier.include, f"Tier '{tier.name}', include: ", problems),
            exclude=find_all(catalog, tier.exclude, f"Tier '{tier.name}', exclude: ", problems),
            weight=tier.weight,
            today=catalog.held_today(tier.name),
            max_changes=tier.max_changes,
        )
        for tier in tiers
    )
    for tier in resolved:
        if tier.budget is not None:
            problems += missing_costs(catalog, f"Tier '{tier.name}'")
        if tier.max_changes is not None and tier.today is None:
            remedy = "Add it there" if catalog.today else "Name a table of today's tiers in today.path"
            message = f"Tier '{tier.name}' has max_changes, but is not among today's tiers. {remedy}, or remove that."
            problems.append(Finding("error", "settings", message))
    if problems:
        raise InputError(problems)
    return resolved


def sweep_tiers(catalog: Catalog, sweep: SweepSettings) -> tuple[Tier, ...]:
    if sweep.limit == "budget" and (problems := missing_costs(catalog, "The sweep")):
        raise InputError(problems)
    return tuple(
        Tier(
            name=f"{sweep.limit}-{round(percent, 2):g}",
            price=_share(catalog.value, percent) if sweep.limit == "price" else None,
            budget=_share(catalog.cost, percent) if sweep.limit == "budget" else None,
            sweep_percent=percent,
        )
        for percent in (100 * step / sweep.steps for step in range(1, sweep.steps + 1))
    )


def find_all(catalog: Catalog, ids: Sequence[str], where: str, problems: list[Finding]) -> tuple[int, ...]:
    """The positions of the known ids. Each unknown one adds an error to `problems`."""
    positions = []
    for id_ in ids:
        try:
            positions.append(catalog.find(id_, where))
        except InputError as error:
            problems.extend(error.problems)
    return tuple(dict.fromkeys(positions))


def missing_costs(catalog: Catalog, who: str, *, release: bool = False) -> list[Finding]:
    """An error if any cost is unknown. `who` has the budget that needs them; a release's ignores what has shipped."""
    costs = demand(catalog, BUDGET) if release else catalog.cost
    missing = [catalog.ids[position] for position in np.flatnonzero(np.isnan(costs))]
    if not missing:
        return []
    more = f" and {len(missing) - _NAMED_AT_MOST} more" if len(missing) > _NAMED_AT_MOST else ""
    message = (
        f"{who} has a budget, but no cost is given for {', '.join(missing[:_NAMED_AT_MOST])}{more}. "
        f"Give every requirement a cost, or limit {'a capacity' if release else 'the price'} instead."
    )
    return [Finding("error", "missing_cost", message, count=len(missing))]


def _share(amounts: Floats, percent: float) -> float:
    return fsum(amounts) * percent / 100
