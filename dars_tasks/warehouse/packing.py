"""The rows of a large model as they are stored: one per unordered pair, without what a view can work out.

A dependency is packed only if the arithmetic of the view `store.dependencies`, repeated here, gives back every bit of
it. So nothing is lost, whatever measure or settings made it.
"""

import polars as pl

from .connection import Connection, append, transaction
from .publishing import forget_publication

LARGE = 2000  # rows; a smaller model is not worth the time

_PAIR = ["requirement", "depends_on"]
_SWAP = {"requirement": "depends_on", "depends_on": "requirement"}
_CELLS = ["with_both", "with_requirement_only", "with_depends_on_only", "with_neither"]
_REPRODUCED = ["strength", "source", "eells", "odds_ratio", "ci_low", "ci_high", "p_value", "observed_eells", *_CELLS]
_PARTS = 2.0**54
_WHOLE = ("store.whole_dependencies", "store.whole_influences", "store.whole_pair_counts")
_OLDER = """
SELECT model_id
FROM (SELECT model_id FROM store.whole_influences UNION ALL SELECT model_id FROM store.whole_pair_counts)
GROUP BY model_id HAVING count(*) >= ? ORDER BY model_id
"""


def store_rows(
    db: Connection, model_id: int, dependencies: pl.DataFrame, influences: pl.DataFrame, pair_counts: pl.DataFrame
) -> None:
    """The frames are those of the three views, without `model_id`."""
    frames = {"whole_dependencies": dependencies, "whole_influences": influences, "whole_pair_counts": pair_counts}
    if len(influences) + len(pair_counts) >= LARGE:
        frames = _packed(dependencies, influences, pair_counts)
    for name, frame in frames.items():
        append(db, f"store.{name}", frame, model_id=model_id)


def pack_older_models(db: Connection) -> None:
    """Pack the large models of schema 1, one at a time since years of them would not fit in memory."""
    older = [model_id for (model_id,) in db.execute(_OLDER, [LARGE]).fetchall()]
    if not older:
        return
    with transaction(db):
        ends = {name: db.sql(f"SELECT coalesce(max(rowid), 0) FROM {name}").fetchall()[0][0] for name in _WHOLE}
        for model_id in older:
            rows = (db.sql(f"SELECT * EXCLUDE (model_id) FROM {name} WHERE model_id = {model_id:d}") for name in _WHOLE)
            store_rows(db, model_id, *map(pl.DataFrame, rows))
        for name, end in ends.items():
            db.execute(f"DELETE FROM {name} WHERE rowid <= ? AND model_id IN (SELECT unnest(?))", [end, older])
        forget_publication(db)


def _packed(dependencies: pl.DataFrame, influences: pl.DataFrame, pair_counts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    chains = influences.select(*_PAIR, pl.col("positive", "negative").replace(0, None).cast(pl.String))
    uncounted = (
        chains.select(requirement=pl.min_horizontal(_PAIR), depends_on=pl.max_horizontal(_PAIR))
        .unique(maintain_order=True)
        .join(_both_ways(pair_counts), on=_PAIR, how="anti", maintain_order="left")
    )
    mined = _mined_both_ways(dependencies)
    reverse_chains = chains.rename(_SWAP | {"positive": "reverse_positive", "negative": "reverse_negative"})
    pairs = (
        pl.concat([pair_counts, uncounted], how="diagonal")
        .join(chains, on=_PAIR, how="left", maintain_order="left")
        .join(reverse_chains, on=_PAIR, how="left", maintain_order="left")
        .join(mined, on=[*_PAIR, "with_both"], how="left", maintain_order="left")
    )
    packed = _both_ways(pairs.filter(pl.col("p_value").is_not_null()))
    return {"pairs": pairs, "whole_dependencies": dependencies.join(packed, _PAIR, "anti", maintain_order="left")}


def _mined_both_ways(dependencies: pl.DataFrame) -> pl.DataFrame:
    a, b, c, d = (pl.col(cell).cast(pl.Float64) for cell in _CELLS)
    odds = (a * d) / (b * c)
    observed = (a * (a + b + c + d) - (a + b) * (a + c)) / ((a + c) * (b + d))
    estimate = odds * odds / pl.col("ci_low")
    offset = ((pl.col("ci_high") - estimate) / estimate * _PARTS).round().cast(pl.Int16, strict=False)
    further = [column for column in dependencies.columns if column not in (*_PAIR, *_REPRODUCED)]
    one_way = dependencies.filter(
        pl.col("source") == "mined",
        pl.col("strength") == pl.col("eells"),
        pl.col("odds_ratio") == odds,
        pl.col("observed_eells") == observed,
        pl.col("ci_high") == estimate + estimate * offset / _PARTS,
        *(pl.col(column).is_null() for column in further),
    ).select(
        *_PAIR,
        "with_both",
        "p_value",
        "ci_low",
        ci_high_offset=offset,
        buyers=pl.sum_horizontal(_CELLS[0], _CELLS[1]),
        reverse_buyers=pl.sum_horizontal(_CELLS[0], _CELLS[2]),
        customers=pl.sum_horizontal(_CELLS),
        eells=pl.when(pl.col("eells") != observed).then("eells"),
    )
    other_way = one_way.rename(
        _SWAP | {"buyers": "reverse_buyers", "reverse_buyers": "buyers", "eells": "reverse_eells"}
    )
    return one_way.join(other_way, on=[column for column in one_way.columns if column != "eells"])


def _both_ways(pairs: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([pairs.select(_PAIR), pairs.rename(_SWAP).select(_PAIR)])
