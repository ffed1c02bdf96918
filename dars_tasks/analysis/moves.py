"""The best one, two, three and more changes from today."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ..domain.catalog import Bools, Catalog
from ..domain.plan import Plan, Problem, Score
from ..selection.planner import solve_ladder
from ..selection.scoring import score
from ..settings.selection import SelectionSettings

_IDS: Any = pl.List(pl.String)
MOVES = pl.Schema(
    {
        "tier": pl.String,
        **dict.fromkeys(("max_changes", "changes"), pl.Int64),
        "status": pl.String,
        **dict.fromkeys(("overall_value", "gain", "share_of_gain", "accumulated_value"), pl.Float64),
        **dict.fromkeys(("added", "dropped"), _IDS),
        "reason": pl.String,
    }
)
_NAMED_AT_MOST = 6
_LEAST_SECONDS = 5.0
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class MoveSearch:
    """The moves of one tier, or of a ladder, in which each tier may make that many changes."""

    name: str
    problem: Problem
    plans: tuple[Plan, ...]  # the run's own
    settings: SelectionSettings
    most: int

    def run(self) -> pl.DataFrame:
        """For each tier a row per number of changes, and a last one for any number."""
        proven = all(plan.status == "optimal" and plan.tier.max_changes is None for plan in self.plans)
        best = list(self.plans) if proven else self._solve(None, self.settings)
        steps = [*self._steps(best), (None, best)]
        rows = [
            _row(self.problem, bound, plans[place], final)
            for place, final in enumerate(best)
            if final.tier.today is not None
            for bound, plans in steps
        ]
        return pl.DataFrame(rows, MOVES)

    def _steps(self, best: list[Plan]) -> Iterator[tuple[int, list[Plan]]]:
        """No further than the best plans go. Together these solves get about the time of one."""
        counts = [
            plan.tier.changed(plan.score.selected).sum() for plan in best if plan.score and plan.tier.today is not None
        ]
        limit = self.settings.time_limit
        brief = self.settings.model_copy(update={"time_limit": max(limit / self.most, min(limit, _LEAST_SECONDS))})
        fewer: list[Plan] = []
        for bound in range(1, min(self.most, max(counts, default=0)) + 1):
            plans = best if bound == max(counts) else self._solve(bound, brief)
            if fewer and _worth(plans, 1 - _TIE) <= _worth(fewer):  # one more change that gains nothing is no move
                plans = [
                    replace(old, status=new.status) if old.score and new.score else old
                    for old, new in zip(fewer, plans, strict=True)
                ]
            yield bound, (fewer := plans)

    def _solve(self, bound: int | None, settings: SelectionSettings) -> list[Plan]:
        tiers = [replace(plan.tier, max_changes=None if plan.tier.today is None else bound) for plan in self.plans]
        return solve_ladder(self.problem, tiers, settings.main_method, settings)


def move_searches(problem: Problem, plans: Sequence[Plan], settings: SelectionSettings, most: int) -> list[MoveSearch]:
    answers = [plan for plan in plans if plan.method == settings.main_method and plan.tier.is_on_sale]
    groups = {"ladder": answers} if settings.nested else {plan.tier.name: [plan] for plan in answers}
    return [
        MoveSearch(name, problem, tuple(group), settings, most)
        for name, group in groups.items()
        if most and any(plan.tier.today is not None for plan in group)
    ]


def _worth(plans: Sequence[Plan], share: float = 1.0) -> tuple[int, float]:
    """First how many tiers have a plan."""
    solved = [plan for plan in plans if plan.score]
    return len(solved), share * sum(plan.tier.weight * (plan.objective or 0.0) for plan in solved)


def _row(problem: Problem, bound: int | None, plan: Plan, best: Plan) -> dict[str, object]:
    row: dict[str, object] = {"tier": plan.tier.name, "max_changes": bound, "status": plan.status}
    if plan.score is None:
        return row | {"added": [], "dropped": [], "reason": plan.reason}
    ids, after = np.array(problem.catalog.ids), plan.score
    before = score(problem, plan.tier.held_today(len(ids)))
    gain = after.overall_value - before.overall_value
    whole = best.score.overall_value - before.overall_value if best.score else 0.0
    return row | {
        "changes": int(plan.tier.changed(after.selected).sum()),
        "overall_value": after.overall_value,
        "gain": gain,
        "share_of_gain": gain / whole if whole > _TIE * before.overall_value else None,
        "accumulated_value": after.accumulated_value,
        "added": ids[after.selected & ~before.selected].tolist(),
        "dropped": ids[before.selected & ~after.selected].tolist(),
        "reason": _reason(problem.catalog, before, after),
    }


def _reason(catalog: Catalog, before: Score, after: Score) -> str:
    """A sentence per change, the weightiest first. Their figures sum to the gain."""
    shift, stays = after.earned - before.earned, before.selected & after.selected
    # A penalty that fell was the old cause's doing, and one that rose is the new cause's.
    cause = np.where(shift > 0, before.penalty_cause, after.penalty_cause)
    changed = np.flatnonzero(before.selected != after.selected)
    affected = {position: stays & (cause == position) & (shift != 0) for position in changed}
    order = sorted(changed, key=lambda at: (not after.selected[at], -abs(shift[at] + shift[affected[at]].sum())))

    def effect(verb: str, others: Bools) -> list[str]:
        names = [catalog.names[other] for other in np.flatnonzero(others)]
        whom = " and ".join(names) if len(names) <= 2 else f"{len(names)} others"
        return [f"{verb} {whom} by {_figure(abs(shift[others].sum()))}"] if names else []

    sentences = []
    for position in order[:_NAMED_AT_MOST]:
        verb, own = ("Adding", "earns") if after.selected[position] else ("Dropping", "gives up")
        parts = [f"{own} {_figure(abs(shift[position]))}"]
        parts += effect("lifts", affected[position] & (shift > 0)) + effect("lowers", affected[position] & (shift < 0))
        if not after.selected[position] and catalog.value[position]:
            parts.append(f"frees {_figure(catalog.value[position])} of the price")
        listing = f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else parts[0]
        sentences.append(f"{verb} {catalog.names[position]} {listing}.")
    if rest := order[_NAMED_AT_MOST:]:
        net = sum(shift[position] + shift[affected[position]].sum() for position in rest)
        sentences.append(
            f"The other changes, {len(rest)} in all, {'give up' if net < 0 else 'earn'} {_figure(abs(net))}."
        )
    return " ".join(sentences) or "No change gains anything."


def _figure(amount: float) -> str:
    return f"{amount:.2g}" if 0 < amount < 0.01 else f"{amount:,.2f}"
