"""Lays out the roadmap as a board: a column per release, with what it adds and how much of each resource that takes."""

from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot


@dataclass(frozen=True)
class ReleaseColumn:
    """One release on the board."""

    plan: Row
    additions: list[Row]  # with `name` and `overall_value`, the largest value first
    loads: list[Row]  # rows of `loads`, each with whether its resource is a `bottleneck`


@dataclass(frozen=True)
class Board:
    """The releases side by side, and the names of the requirements that none of them adds."""

    template: ClassVar[str] = "board.html"

    columns: list[ReleaseColumn]
    waiting: list[str]
    shipped: list[str]
    per_customer: str  # what follows a value


def roadmap_board(snapshot: RunSnapshot) -> Board:
    """Return the board of the main method's roadmap, which must exist."""
    names = snapshot.names
    roadmap = snapshot.table("roadmap").filter(method=snapshot.method)
    bottlenecks = snapshot.table("bottlenecks").filter("bottleneck")["resource"].implode()
    loads = snapshot.table("loads").filter(method=snapshot.method)
    loads = loads.with_columns(bottleneck=pl.col("resource").is_in(bottlenecks))

    columns = []
    for release in snapshot.releases:
        added = snapshot.plan_items(release).join(roadmap.filter(release=release), on="requirement", how="semi")
        added = added.sort("overall_value", "ordinal", descending=[True, False])
        additions = [row | {"name": names[row["requirement"]]} for row in added.to_dicts()]
        columns.append(ReleaseColumn(snapshot.plan(release), additions, loads.filter(release=release).to_dicts()))

    in_no_release = roadmap.filter(pl.col("release").is_null())
    waiting = [names[id_] for id_ in in_no_release.filter(shipped=False)["requirement"]]
    shipped = [names[id_] for id_ in in_no_release.filter(shipped=True)["requirement"]]
    return Board(columns, waiting, shipped, snapshot.per_customer)
