"""Which requirements ship at another time in one roadmap than in another."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import Literal

import polars as pl

from ..snapshot import Snapshot

Move = Literal["slipped", "dropped", "sooner", "added", "shipped"]
_ORDER: tuple[Move, ...] = ("slipped", "dropped", "sooner", "added", "shipped")


@dataclass(frozen=True)
class Slip:
    requirement: str
    change: Move  # to a later release, to none, to an earlier one, from none, or marked as shipped
    before: str | None  # the release
    after: str | None


def timetable(stored: Snapshot) -> pl.DataFrame:
    """The main method's rows of `roadmap`. Empty if it found none."""
    return stored.table("roadmap").filter(method=stored.method)


def weighted_value(stored: Snapshot, method: str | None = None) -> float | None:
    """The sum over the releases of weight times overall value. None if there is no roadmap."""
    plans = stored.release_plans.filter(method=method or stored.method).drop_nulls("overall_value")
    return fsum(plans["weight"] * plans["overall_value"]) if len(plans) else None


def slips(before: pl.DataFrame, after: pl.DataFrame, orders: Sequence[Sequence[str]]) -> list[Slip]:
    """Between two timetables, the bad news first. `orders` names the releases of each, in order."""
    if before.is_empty() or after.is_empty():
        return []
    old, new = ({row["requirement"]: row for row in side.to_dicts()} for side in (before, after))
    absent = {"release": None, "shipped": False}
    found = []
    for id_ in new | old:
        was, now = old.get(id_, absent), new.get(id_, absent)
        if now["shipped"]:
            move: Move | None = None if was["shipped"] or id_ not in old else "shipped"
        else:
            move = _move(was["release"], now["release"], orders)
        found += [Slip(id_, move, was["release"], now["release"])] if move else []
    return sorted(found, key=lambda slip: _ORDER.index(slip.change))


def _move(before: str | None, after: str | None, orders: Sequence[Sequence[str]]) -> Move | None:
    if before is None or after is None:
        return "dropped" if before else "added" if after else None
    # Names tell the order where one roadmap knows both, since places shift when a finished release is taken out.
    shared = next((order for order in orders if before in order and after in order), None)
    if shared:
        delay = shared.index(after) - shared.index(before)
    else:
        offsets = (orders[0].index(name) - place for place, name in enumerate(orders[1]) if name in orders[0])
        delay = orders[1].index(after) + next(offsets, 0) - orders[0].index(before)
    return "slipped" if delay > 0 else "sooner" if delay < 0 else None
