"""Which requirements ship at another time in one roadmap than in another."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum
from typing import Literal

import polars as pl

from ..snapshot import RunSnapshot

SlipKind = Literal["slipped", "dropped", "sooner", "added", "shipped"]
_BAD_NEWS_FIRST: tuple[SlipKind, ...] = ("slipped", "dropped", "sooner", "added", "shipped")


@dataclass(frozen=True)
class Slip:
    """A change in when one requirement ships."""

    requirement: str
    change: SlipKind  # to a later release, to none, to an earlier one, from none, or marked as shipped
    before: str | None  # the release
    after: str | None


def main_roadmap(stored: RunSnapshot) -> pl.DataFrame:
    """Return the main method's rows of `roadmap`. There are none if it found no roadmap."""
    return stored.table("roadmap").filter(method=stored.method)


def weighted_value(stored: RunSnapshot, method: str | None = None) -> float | None:
    """Return the sum over the releases of weight times overall value, or None if there is no roadmap."""
    plans = stored.release_plans.filter(method=method or stored.method).drop_nulls("overall_value")
    if plans.is_empty():
        return None
    return fsum(plans["weight"] * plans["overall_value"])


def slips(before: pl.DataFrame, after: pl.DataFrame, orders: Sequence[Sequence[str]]) -> list[Slip]:
    """List the requirements that ship at another time in one roadmap than in another, the bad news first.

    `before` and `after` are one method's rows of `roadmap`. `orders` names the releases of each of the two, in order.
    """
    if before.is_empty() or after.is_empty():
        return []
    old = {row["requirement"]: row for row in before.to_dicts()}
    new = {row["requirement"]: row for row in after.to_dicts()}
    absent = {"release": None, "shipped": False}
    found = []
    for id_ in new | old:
        was, now = old.get(id_, absent), new.get(id_, absent)
        if now["shipped"]:
            if id_ in old and not was["shipped"]:
                found.append(Slip(id_, "shipped", was["release"], now["release"]))
        elif kind := _kind_of_slip(was["release"], now["release"], orders):
            found.append(Slip(id_, kind, was["release"], now["release"]))
    return sorted(found, key=lambda slip: _BAD_NEWS_FIRST.index(slip.change))


def _kind_of_slip(before: str | None, after: str | None, orders: Sequence[Sequence[str]]) -> SlipKind | None:
    """Name the change from one release to another, either of which may be none. Return None if it is no change."""
    if before is None and after is None:
        return None
    if after is None:
        return "dropped"
    if before is None:
        return "added"
    delay = _delay(before, after, orders)
    if delay > 0:
        return "slipped"
    if delay < 0:
        return "sooner"
    return None


def _delay(before: str, after: str, orders: Sequence[Sequence[str]]) -> int:
    """Count by how many releases one of the new roadmap comes after one of the old.

    Places shift when a finished release is taken out, so they cannot just be compared. If one roadmap has both
    releases, its order decides. Otherwise the roadmaps are lined up at the first release that they share, if any.
    """
    for order in orders:
        if before in order and after in order:
            return order.index(after) - order.index(before)
    old_order, new_order = orders
    offset = 0
    for place, name in enumerate(new_order):
        if name in old_order:
            offset = old_order.index(name) - place
            break
    return new_order.index(after) + offset - old_order.index(before)
