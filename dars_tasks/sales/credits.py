"""Credits that leave a subscription running, such as a discount or the refund of one seat."""

import polars as pl

from ..domain.findings import Finding
from .records import Sales

_ROUNDING = 1e-9  # of a sum of quantities


def last_charges(lines: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each subscription whose last line is a credit, with what was last charged and credited since.

    `lines` has `record`, `pair`, `moment`, `quantity` and `is_last`. The result has the `record` of the last charge,
    and the positive sums `charged`, `credited_with_it` and `credited_later`. A line of 0 ends any subscription.
    """
    quantity, moment = pl.col("quantity"), pl.col("moment")
    credited = lines.filter("is_last", quantity < 0)["pair"].implode()
    lines = lines.filter(pl.col("pair").is_in(credited))
    lines = lines.with_columns(charged_at=moment.filter(quantity > 0).max().over("pair"))
    is_with_it = moment == pl.col("charged_at")
    return (
        lines.filter(moment >= pl.col("charged_at"))
        .group_by("pair")
        .agg(
            record=pl.col("record").filter(quantity > 0).max(),
            charged=quantity.filter(quantity > 0).sum(),
            credited_with_it=-quantity.filter(quantity < 0, is_with_it).sum(),
            credited_later=-quantity.filter(quantity < 0, ~is_with_it).sum(),
            has_zero=((quantity == 0) & ~is_with_it).any(),
        )
        .remove("has_zero")
    )


def still_running(credits: str) -> pl.Expr:
    """Tell of each row of `last_charges` whether the subscription goes on, under this value of `credits`."""
    charged = pl.col("charged") * (1 - _ROUNDING)
    if credits == "seats":
        return pl.col("credited_later") < charged
    if credits == "discounts":
        return (pl.col("credited_later") == 0) & (pl.col("credited_with_it") < charged)
    return pl.lit(False)


def credit_warnings(charges: pl.DataFrame, sales: Sales, *, counts_seats: bool) -> list[Finding]:
    """Warn of subscriptions that end by a credit which looks like a discount, or like that of only some seats."""
    credits, kind = "discounts", "is dated like the charge and smaller, as a discount is"
    if counts_seats:
        credits, kind = "seats", "takes back only some of the seats"
    is_smaller = pl.col("credited_with_it") + pl.col("credited_later") < pl.col("charged") * (1 - _ROUNDING)
    ended = charges.filter(still_running(credits), is_smaller).sort("record")
    if ended.is_empty():
        return []
    message = (
        f"Subscriptions that end by a credit which {kind}: {ended.height:,}. If they go on, set credits = "
        f'"{credits}" in [{sales.section}]. If not, set credits = "end".'
    )
    return [Finding("warning", "partial_credits", message, *sales.place_of(ended["record"][0]), ended.height)]
