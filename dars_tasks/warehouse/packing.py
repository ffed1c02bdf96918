"""Packing a large model into one row of `store.pairs` per unordered pair, without what a view can work out.

A dependency is packed only if the arithmetic of the view `store.dependencies`, repeated here, gives back every bit of
it. So nothing is lost, whatever measure or settings made it. All that is not packed goes into the tables
`store.whole_*`. The views are in schema/2/results-packing.sql.
"""

import polars as pl

from .connection import Connection, append, fetch_value, transaction
from .publishing import forget_publication

LEAST_ROWS_TO_PACK = 2000  # a smaller model is not worth the time

_PAIR = ["requirement", "depends_on"]
_REVERSED = {"requirement": "depends_on", "depends_on": "requirement"}
# The cells of a pair's 2 by 2 table of customers.
_CELLS = ["with_both", "with_requirement_only", "with_depends_on_only", "with_neither"]
_COLUMNS_OF_THE_VIEW = [
    "strength",
    "source",
    "eells",
    "odds_ratio",
    "ci_low",
    "ci_high",
    "p_value",
    "observed_eells",
    *_CELLS,
]
# `ci_high` is stored as its relative distance from an estimate, in parts of this many. The view has the same number.
_OFFSET_SCALE = 2.0**54
_UNPACKED_TABLES = ("store.whole_dependencies", "store.whole_influences", "store.whole_pair_counts")
_LARGE_UNPACKED_MODELS = """
SELECT model_id
FROM (SELECT model_id FROM store.whole_influences UNION ALL SELECT model_id FROM store.whole_pair_counts)
GROUP BY model_id HAVING count(*) >= ? ORDER BY model_id
"""


def store_model_rows(
    db: Connection, model_id: int, dependencies: pl.DataFrame, influences: pl.DataFrame, pair_counts: pl.DataFrame
) -> None:
    """Store a model's rows, packed if they are many. The frames are those of the three views, without `model_id`."""
    frames = {"whole_dependencies": dependencies, "whole_influences": influences, "whole_pair_counts": pair_counts}
    if len(influences) + len(pair_counts) >= LEAST_ROWS_TO_PACK:
        frames = _pack(dependencies, influences, pair_counts)
    for name, frame in frames.items():
        append(db, f"store.{name}", frame, model_id=model_id)


def pack_older_models(db: Connection) -> None:
    """Pack the large models of schema 1, one at a time since years of them would not fit in memory."""
    older = [model_id for (model_id,) in db.execute(_LARGE_UNPACKED_MODELS, [LEAST_ROWS_TO_PACK]).fetchall()]
    if not older:
        return
    with transaction(db):
        # What cannot be packed is appended to these same tables, and must outlive the deletion below.
        last_old_rows = {
            table: fetch_value(db, f"SELECT coalesce(max(rowid), 0) FROM {table}") for table in _UNPACKED_TABLES
        }
        for model_id in older:
            frames = [_rows_of_model(db, table, model_id) for table in _UNPACKED_TABLES]
            store_model_rows(db, model_id, *frames)
        for table, last_row in last_old_rows.items():
            db.execute(f"DELETE FROM {table} WHERE rowid <= ? AND model_id IN (SELECT unnest(?))", [last_row, older])
        forget_publication(db)


def _rows_of_model(db: Connection, table: str, model_id: int) -> pl.DataFrame:
    return pl.DataFrame(db.sql(f"SELECT * EXCLUDE (model_id) FROM {table} WHERE model_id = {model_id:d}"))


def _pack(dependencies: pl.DataFrame, influences: pl.DataFrame, pair_counts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Return the rows of `store.pairs`, and the dependencies that those do not stand for, by table."""
    # As text, since DuckDB compresses only text with a dictionary.
    chains = influences.select(*_PAIR, pl.col("positive", "negative").replace(0, None).cast(pl.String))
    # Pairs that have an influence, though no customer has both.
    uncounted = (
        chains.select(requirement=pl.min_horizontal(_PAIR), depends_on=pl.max_horizontal(_PAIR))
        .unique(maintain_order=True)
        .join(_both_ways(pair_counts), on=_PAIR, how="anti", maintain_order="left")
    )
    mined = _packable_dependencies(dependencies)
    reverse_chains = chains.rename(_REVERSED | {"positive": "reverse_positive", "negative": "reverse_negative"})
    pairs = (
        pl.concat([pair_counts, uncounted], how="diagonal")
        .join(chains, on=_PAIR, how="left", maintain_order="left")
        .join(reverse_chains, on=_PAIR, how="left", maintain_order="left")
        .join(mined, on=[*_PAIR, "with_both"], how="left", maintain_order="left")
    )
    packed = _both_ways(pairs.filter(pl.col("p_value").is_not_null()))
    return {"pairs": pairs, "whole_dependencies": dependencies.join(packed, _PAIR, "anti", maintain_order="left")}


def _packable_dependencies(dependencies: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each ordered pair whose dependencies in both directions the view can reproduce exactly.

    The confidence interval of an odds ratio is symmetric on a logarithmic scale. So its upper end is the square of the
    ratio over its lower end, but for a rounding error, which fits in 16 bits.
    """
    a, b, c, d = (pl.col(cell).cast(pl.Float64) for cell in _CELLS)
    odds = (a * d) / (b * c)
    observed = (a * (a + b + c + d) - (a + b) * (a + c)) / ((a + c) * (b + d))
    estimate = odds * odds / pl.col("ci_low")
    offset = ((pl.col("ci_high") - estimate) / estimate * _OFFSET_SCALE).round().cast(pl.Int16, strict=False)
    other_columns = [column for column in dependencies.columns if column not in (*_PAIR, *_COLUMNS_OF_THE_VIEW)]
    one_way = dependencies.filter(
        pl.col("source") == "mined",
        pl.col("strength") == pl.col("eells"),
        pl.col("odds_ratio") == odds,
        pl.col("observed_eells") == observed,
        pl.col("ci_high") == estimate + estimate * offset / _OFFSET_SCALE,
        *(pl.col(column).is_null() for column in other_columns),
    ).select(
        *_PAIR,
        "with_both",
        "p_value",
        "ci_low",
        ci_high_offset=offset,
        buyers=pl.sum_horizontal("with_both", "with_requirement_only"),
        reverse_buyers=pl.sum_horizontal("with_both", "with_depends_on_only"),
        customers=pl.sum_horizontal(_CELLS),
        eells=pl.when(pl.col("eells") != observed).then("eells"),
    )
    other_way = one_way.rename(
        _REVERSED | {"buyers": "reverse_buyers", "reverse_buyers": "buyers", "eells": "reverse_eells"}
    )
    return one_way.join(other_way, on=[column for column in one_way.columns if column != "eells"])


def _both_ways(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return each pair in both orders."""
    return pl.concat([pairs.select(_PAIR), pairs.rename(_REVERSED).select(_PAIR)])
