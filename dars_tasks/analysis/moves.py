"""The best one, two, three and more changes from today."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ..domain.plan import Plan, Problem
from ..selection.groups import TierGroup, group_main_plans
from ..selection.scoring import score
from ..settings.selection import SelectionSettings
from .move_reasons import explain_moves

_IDS: Any = pl.List(pl.String)  # as Any, so that it mixes with the other types in a schema
MOVES = pl.Schema(
    {
        "tier": pl.String,
        **dict.fromkeys(("max_changes", "changes"), pl.Int64),
        "status": pl.String,
        **dict.fromkeys(("overall_value", "gain", "share_of_gain", "accumulated_value"), pl.Float64),
        **dict.fromkeys(("added", "dropped"), _IDS),
        "reason": pl.String,
        **dict.fromkeys(("revenue_change", "revenue_low", "revenue_high"), pl.Float64),
    }
)
# The solves share one time limit, but none gets less than this, unless the limit itself is less.
_LEAST_SECONDS = 5.0
# Values that differ by no more than this share are tied: the difference is rounding.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class MoveSearch:
    """The job of finding the best moves of one tier, or of a ladder, in which each tier may make that many changes."""

    problem: Problem
    group: TierGroup
    plans: tuple[Plan, ...]  # the run's own, for the group's tiers
    settings: SelectionSettings
    most_changes: int

    @property
    def name(self) -> str:
        """What progress lines call the job."""
        return self.group.name

    def run(self) -> pl.DataFrame:
        """Return the rows of `moves`: for each tier one per number of changes, and a last one for any number."""
        if all(plan.status == "optimal" and plan.tier.max_changes is None for plan in self.plans):
            best = list(self.plans)
        else:
            best = self._solve(None, self.settings)
        steps = [*self._steps(best), (None, best)]
        rows = []
        for place, best_plan in enumerate(best):
            if best_plan.tier.today is not None:
                rows += [move_row(self.problem, max_changes, plans[place], best_plan) for max_changes, plans in steps]
        return pl.DataFrame(rows, MOVES)

    def _steps(self, best: list[Plan]) -> Iterator[tuple[int, list[Plan]]]:
        """Yield each number of changes with its best plans, up to as many as the best plans of all make."""
        changes_in_best = _most_changes(best)
        time_limit = self.settings.time_limit
        seconds = max(time_limit / self.most_changes, min(time_limit, _LEAST_SECONDS))
        hurried = self.settings.model_copy(update={"time_limit": seconds})
        previous: list[Plan] = []
        for max_changes in range(1, min(self.most_changes, changes_in_best) + 1):
            plans = best
            if max_changes < changes_in_best:
                plans = self._solve(max_changes, hurried)
            if previous and not _is_better(plans, previous):  # one more change that gains nothing is no move
                plans = [_with_status_of(old, new) for old, new in zip(previous, plans, strict=True)]
            yield max_changes, plans
            previous = plans

    def _solve(self, max_changes: int | None, settings: SelectionSettings) -> list[Plan]:
        """Solve the group with this limit on the changes of each tier that exists today."""
        tiers = []
        for tier in self.group.tiers:
            if tier.today is None:
                tiers.append(replace(tier, max_changes=None))
            else:
                tiers.append(replace(tier, max_changes=max_changes))
        return replace(self.group, tiers=tuple(tiers)).solve(self.problem, settings.main_method, settings)


def move_searches(problem: Problem, plans: Sequence[Plan], settings: SelectionSettings, most: int) -> list[MoveSearch]:
    """Return a job for each group with a tier that exists today. It finds the moves of up to `most` changes."""
    if not most:
        return []
    return [
        MoveSearch(problem, group, tuple(own_plans), settings, most)
        for group, own_plans in group_main_plans(plans, settings)
        if any(tier.today is not None for tier in group.tiers)
    ]


def _most_changes(plans: Sequence[Plan]) -> int:
    """Return the largest number of changes that one of the plans makes to a tier that exists today."""
    most = 0
    for plan in plans:
        if plan.score and plan.tier.today is not None:
            most = max(most, int(plan.tier.changes_from_today(plan.score.selected).sum()))
    return most


def _is_better(plans: Sequence[Plan], others: Sequence[Plan]) -> bool:
    """Tell whether more tiers have a selection in `plans` than in `others`, or as many and they are worth more."""
    solved = [plan for plan in plans if plan.score]
    others_solved = [plan for plan in others if plan.score]
    if len(solved) != len(others_solved):
        return len(solved) > len(others_solved)
    return (1 - _TIE) * _weighted_objective(solved) > _weighted_objective(others_solved)


def _weighted_objective(plans: Sequence[Plan]) -> float:
    return sum(plan.tier.weight * (plan.objective or 0.0) for plan in plans)


def _with_status_of(plan: Plan, later: Plan) -> Plan:
    """Return a plan that stands in for a later one that is no better. It is proven as far as the later one is."""
    if plan.score and later.score:
        return replace(plan, status=later.status)
    return plan


def move_row(problem: Problem, max_changes: int | None, plan: Plan, best: Plan | None) -> dict[str, object]:
    """Return a plan's row of `moves`. `best` is the plan with any number of changes, to share its gain out."""
    row: dict[str, object] = {"tier": plan.tier.name, "max_changes": max_changes, "status": plan.status}
    if plan.score is None:
        return row | {"added": [], "dropped": [], "reason": plan.reason}
    ids = np.array(problem.catalog.ids)
    before = score(problem, plan.tier.held_today(len(ids)))
    after = plan.score
    gain = after.overall_value - before.overall_value
    share_of_gain = None
    if best and best.score:
        best_gain = best.score.overall_value - before.overall_value
        if best_gain > _TIE * before.overall_value:
            share_of_gain = gain / best_gain
    return row | {
        "changes": int(plan.tier.changes_from_today(after.selected).sum()),
        "overall_value": after.overall_value,
        "gain": gain,
        "share_of_gain": share_of_gain,
        "accumulated_value": after.accumulated_value,
        "added": ids[after.selected & ~before.selected].tolist(),
        "dropped": ids[before.selected & ~after.selected].tolist(),
        "reason": explain_moves(problem.catalog, before, after),
    }
