"""The roadmap as a board: a column per release, with what it adds and how much of each resource that takes."""

from dataclasses import dataclass

import polars as pl

from ...analysis.snapshot import Row, Snapshot


@dataclass(frozen=True)
class Column:
    plan: Row
    adds: list[Row]  # `name` and `overall_value`, largest first
    loads: list[Row]  # rows of `loads`, each with `bottleneck`


@dataclass(frozen=True)
class Board:
    columns: list[Column]
    others: dict[str, list[str]]  # the names that no release adds, under why not


def board(stored: Snapshot) -> Board:
    """There must be a roadmap."""
    names = stored.names
    roadmap, loads = (stored.table(name).filter(method=stored.method) for name in ("roadmap", "loads"))
    bottlenecks = stored.table("bottlenecks").filter("bottleneck")["resource"].implode()
    loads = loads.with_columns(bottleneck=pl.col("resource").is_in(bottlenecks))

    def column(release: str) -> Column:
        adds = stored.plan_items(release).join(roadmap.filter(release=release), on="requirement", how="semi")
        adds = adds.sort("overall_value", "ordinal", descending=[True, False])
        named = [item | {"name": names[item["requirement"]]} for item in adds.to_dicts()]
        return Column(stored.plan(release), named, loads.filter(release=release).to_dicts())

    outside = roadmap.filter(pl.col("release").is_null())
    others = {
        title: [names[id_] for id_ in outside.filter(shipped=shipped)["requirement"]]
        for title, shipped in (("In no release", False), ("Already shipped", True))
    }
    return Board([*map(column, stored.releases)], {title: held for title, held in others.items() if held})
