"""Prices that stand on different levels, as those of two currencies or periods do, and how to bring them to one.

The functions take *lines*: a frame with `row`, `key` (of the item), a positive `price`, and `rank`. An item's value
comes from its lines of the lowest rank, so that a converted price counts only where there is no other.
"""

import polars as pl

from .column import ExportColumn
from .relations import Agreement, agreement, codes_of, price_codes
from .roles import Roles

ENOUGH_TRUST = 0.6  # three repeats
_MOST_LEVELS = 60  # such as countries
_UNEXPLAINED = 0.25  # the share of the deviating prices that a column may leave, and still account for them
_WIDE_GAP = 2.8  # between two prices of an item; discounts and trade prices stay below it
_LEAST_SIDE = 0.1  # the share of an item's lines on each side of such a gap
_LEAST_SPLIT = 0.25  # the share of all lines that belong to items with such a gap
_MOST_SURCHARGES = 4  # such as the rates of postage
_YEAR = (8, 12.6)  # what a year costs, in monthly prices


def repetition(lines: pl.DataFrame, *by: str) -> Agreement:
    """Measure how often a line has the commonest price of its item, or of its item and these columns."""
    groups = lines.select(pl.concat_str("key", *by, separator="\0")).to_series()
    return agreement(codes_of(groups), price_codes(lines["price"].to_numpy()))


def factors(lines: pl.DataFrame, base: str) -> pl.DataFrame:
    """Return for each `level` the `factor` by which its prices exceed those of the base, on the items of both."""
    medians = lines.group_by("key", "level").agg(pl.median("price"))
    both = medians.join(medians.filter(level=base), on="key", suffix="_of_base")
    return both.group_by("level").agg(factor=(pl.col("price") / pl.col("price_of_base")).median())


def commonest_level(lines: pl.DataFrame) -> str:
    """Return the level of most lines."""
    return str(lines["level"].mode().sort()[0])


def convert(lines: pl.DataFrame, by: pl.DataFrame) -> pl.DataFrame:
    """Divide each price by the factor of its level. The lines of a level that has none are left out."""
    lines = lines.join(by, on="level")
    is_converted = (pl.col("factor") - 1).abs() > 1e-9
    return lines.with_columns(pl.col("price") / pl.col("factor"), pl.col("rank") + is_converted).drop("factor")


def level_by_column(lines: pl.DataFrame, roles: Roles) -> tuple[pl.DataFrame, ExportColumn] | None:
    """Bring the prices to one level if a column accounts for their differences, and return that column too."""
    before = repetition(lines)
    if before.share == 1 or before.trust < ENOUGH_TRUST:
        return None
    columns = roles.unassigned(lambda column: 1 < column.distinct <= _MOST_LEVELS and not column.is_money_like)
    for column in sorted(columns, key=lambda column: column.distinct):
        leveled = lines.with_columns(level=column.cells.gather(lines["row"]))
        after = repetition(leveled, "level")
        if column.is_date or after.trust < ENOUGH_TRUST or 1 - after.share > _UNEXPLAINED * (1 - before.share):
            continue
        by = factors(leveled, commonest_level(leveled))
        rows = leveled.join(by, on="level").group_by(pl.col("factor").round(3)).agg(pl.len(), pl.first("level"))
        cheapest, dearest = rows.sort("factor")[[0, -1]].rows()
        base = rows.sort("len", "factor")["level"][-1]  # several countries may share a currency
        if _YEAR[0] <= dearest[0] / cheapest[0] <= _YEAR[1]:
            base = cheapest[2]
        return convert(leveled, _in_whole_years(factors(leveled, base))), column
    return None


def level_by_gap(lines: pl.DataFrame) -> tuple[pl.DataFrame, float] | None:
    """Bring the prices to one level if many items have a wide gap between theirs, and return the usual ratio too."""
    price = pl.col("price")
    lines = lines.sort("key", "price").with_columns(step=(price / price.shift()).over("key").fill_null(1))
    is_high = price >= price.get(pl.col("step").arg_max())
    is_split = (pl.max("step") >= _WIDE_GAP) & is_high.mean().is_between(_LEAST_SIDE, 1 - _LEAST_SIDE)
    level = pl.when(~is_split).then(pl.lit("one")).when(is_high).then(pl.lit("high")).otherwise(pl.lit("low"))
    lines = lines.with_columns(level=level.over("key")).drop("step")
    split = lines.filter(pl.col("level") != "one")
    if split.height < max(4, _LEAST_SPLIT * lines.height):
        return None
    ratio = factors(split, "low").filter(level="high")["factor"].item()
    base = commonest_level(split)
    if _YEAR[0] <= ratio <= _YEAR[1]:
        base = "low"
    by = pl.concat([_in_whole_years(factors(split, base)), pl.DataFrame({"level": "one", "factor": 1.0})])
    return convert(lines, by), ratio


def has_surcharges(lines: pl.DataFrame) -> bool:
    """Tell whether the lines exceed their item's lowest price by the same few sums, as they do with postage."""
    extra = ((pl.col("price") - pl.min("price").over("key")) * pl.col("units")).round(2)
    dearer = lines.with_columns(extra=extra, lowest=pl.min("price").over("key")).filter(pl.col("extra") > 0)
    sums = dearer.group_by("extra").agg(pl.len(), prices=pl.n_unique("lowest")).filter(pl.col("prices") > 1)
    shared = sums.top_k(_MOST_SURCHARGES, by="len")["len"].sum()
    return dearer.height >= max(4, _LEAST_SPLIT * lines.height) and shared >= (1 - _UNEXPLAINED) * dearer.height


def differ_by_customer(lines: pl.DataFrame, customers: pl.Series) -> bool:
    """Tell whether some customers always pay an item's highest price, and the others, who are not few, never do."""
    is_highest = lines.select((pl.col("price") == pl.max("price").over("key")).cast(pl.Int8)).to_series()
    same = agreement(codes_of(customers.gather(lines["row"])), codes_of(is_highest))
    is_mixed = (is_highest == 0).sum() >= _LEAST_SPLIT * lines.height
    return is_mixed and same.trust >= ENOUGH_TRUST and same.lift >= 1 - _UNEXPLAINED


def _in_whole_years(by: pl.DataFrame) -> pl.DataFrame:
    return by.with_columns(factor=pl.when(pl.col("factor").is_between(*_YEAR)).then(12.0).otherwise("factor"))
