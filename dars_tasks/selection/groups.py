"""Which tiers are planned together. Jobs, kept plans, moves and what-ifs all work on these groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..domain.plan import Method, Plan, Problem, Tier
from ..settings.selection import SelectionSettings
from .planner import solve, solve_ladder, solve_roadmap, solve_sweep


@dataclass(frozen=True)
class TierGroup:
    """Tiers whose plans are found in one go: a single tier, a ladder, a roadmap, or neighbouring steps of a sweep."""

    kind: Literal["tier", "ladder", "roadmap", "sweep"]
    tiers: tuple[Tier, ...]

    @property
    def name(self) -> str:
        """What progress lines call the group."""
        if self.kind in ("ladder", "roadmap"):
            return self.kind
        if len(self.tiers) == 1:
            return self.tiers[0].name
        return f"{self.tiers[0].name} to {self.tiers[-1].name}"

    def solve(self, problem: Problem, method: Method, settings: SelectionSettings) -> list[Plan]:
        """Return a plan for each of the tiers, in their order."""
        match self.kind:
            case "tier":
                return [solve(problem, tier, method, settings) for tier in self.tiers]
            case "ladder":
                return solve_ladder(problem, self.tiers, method, settings)
            case "roadmap":
                return solve_roadmap(problem, self.tiers, method, settings)
            case "sweep":
                return solve_sweep(problem, self.tiers, method, settings)


def group_tiers(tiers: Sequence[Tier], *, nested: bool) -> list[TierGroup]:
    """Group the tiers on sale, as one ladder if they are `nested` and else one by one, and the releases as a roadmap.

    The steps of a sweep are left out.
    """
    on_sale = tuple(tier for tier in tiers if tier.is_on_sale)
    releases = tuple(tier for tier in tiers if tier.is_release)
    if nested and len(on_sale) > 1:
        groups = [TierGroup("ladder", on_sale)]
    else:
        groups = [TierGroup("tier", (tier,)) for tier in on_sale]
    if releases:
        groups.append(TierGroup("roadmap", releases))
    return groups


def group_main_plans(plans: Sequence[Plan], settings: SelectionSettings) -> list[tuple[TierGroup, list[Plan]]]:
    """Group the main method's plans as their tiers were planned, and return each group with its plans."""
    by_tier = {plan.tier: plan for plan in plans if plan.method == settings.main_method}
    groups = group_tiers(list(by_tier), nested=settings.nested)
    return [(group, [by_tier[tier] for tier in group.tiers]) for group in groups]
