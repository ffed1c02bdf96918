"""Judging probabilities and strengths by what later happened in two real shops.

The judge shares no code with the track record: it finds the outages and counts the losses by itself.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

SHOPS = {
    "retail": ("invoices.csv.gz", "CustomerID", "InvoiceNo", "StockCode", "Quantity", "InvoiceDate", "UnitPrice"),
    "groceries": (
        "transactions.csv.gz",
        "household_id",
        "basket_id",
        "product_id",
        "quantity",
        "timestamp",
        "sales_value",
    ),
}
_FLANK_DAYS = 24.5
_LONGEST_OUTAGE_DAYS = 84


def read_shop(data, name):
    """Return the lines that name a customer, with what was spent on each."""
    file, customer, order, item, quantity, date, money = SHOPS[name]
    lines = pl.read_csv(data / name / file, infer_schema=False).drop_nulls(customer)
    lines = lines.select(
        customer=customer,
        order=order,
        requirement=item,
        quantity=pl.col(quantity).cast(float),
        date=pl.col(date).str.to_datetime(),
        spent=pl.col(money).cast(float),
    )
    if name == "retail":  # its money is per unit, and its codes without a number are postage and fees
        lines = lines.with_columns(spent=pl.col("spent") * pl.col("quantity"))
        lines = lines.filter(pl.col("requirement").str.contains(r"^\d"))
    return lines.with_columns(pl.col("requirement").str.to_uppercase())


@dataclass
class RealShop:
    """A shop's most ordered items, with the time of each of their sales in days."""

    lines: pl.DataFrame
    requirements: pl.DataFrame
    times: list  # per item
    order_times: np.ndarray

    @classmethod
    def of(cls, lines, items=1000):
        lines = lines.with_columns(time=pl.col("date").dt.epoch("s") / 86_400)
        sold = lines.filter(pl.col("quantity") > 0)
        by_item = sold.group_by(id="requirement").agg(
            value=(pl.col("spent") / pl.col("quantity")).median(),
            times=pl.col("time").filter(pl.col("order").is_first_distinct()).sort(),
        )
        top = by_item.sort(pl.col("times").list.len(), "id", descending=True).head(items)
        order_times = np.sort(sold.group_by("order").agg(pl.min("time"))["time"].to_numpy())
        return cls(lines, top.select("id", "value"), [times.to_numpy() for times in top["times"]], order_times)

    def time_at(self, share):
        return np.quantile(self.order_times, min(share, 1))

    def sales_until(self, share):
        return self.lines.filter(pl.col("time") <= self.time_at(share)).drop("time", "spent")

    @cached_property
    def gaps(self):
        """Return (item, start, end, whether sales lie on both sides) for each gap of over three days in which the
        pace of the 12 sales on either side foretells 9 or more."""
        found = []
        for item, times in enumerate(self.times):
            edges = np.concatenate([self.order_times[:1], times, self.order_times[-1:]])
            clock = np.searchsorted(self.order_times, edges)
            gap = np.arange(len(edges) - 1)
            back, ahead = np.clip(gap - 12, 1, None).clip(None, gap), np.clip(gap + 13, None, len(times)).clip(gap + 1)
            pace = (ahead - back - 1) / np.maximum(clock[ahead] - clock[back] - np.diff(clock), 1)
            for at in np.flatnonzero((np.diff(edges) > 3) & (pace * np.diff(clock) >= 9)):
                found.append((item, edges[at], edges[at + 1], 0 < at < len(times)))
        return found

    def on_sale_throughout(self, gaps, start, end):
        stayed = np.ones(len(self.times), dtype=bool)
        stayed[[item for item, first, last, _ in gaps if first < end and last > start]] = False
        return stayed

    def later_revenue(self, probability, share):
        """Fill 10, 25 and 50% of the price by probability. Return what was spent on each in the next sixth."""
        start, end = self.time_at(share), self.time_at(share + 1 / 6)
        later = self.lines.filter(pl.col("time") > start, pl.col("time") <= end)
        spent = later.group_by(id="requirement").agg(pl.sum("spent"))
        items = self.requirements.with_columns(probability=probability).join(
            spent, on="id", how="left", maintain_order="left"
        )
        items = items.filter(self.on_sale_throughout(self.gaps, start, end))
        items = items.sort("probability", "id", descending=True)
        filled = items["value"].cum_sum() / items["value"].sum()
        return np.array([items.filter(filled <= part)["spent"].sum() for part in (0.1, 0.25, 0.5)])

    def skill(self, strength, share):
        """Return the outages after this share of the orders that test a link, the skill and the slope.

        The skill is the log-likelihood of the foretold losses over that of no effect.
        """
        gaps = self.gaps
        outages = skill = lost = foretold = 0
        for item, start, end, is_inner in gaps:
            if not is_inner or start < self.time_at(share) or end - start >= _LONGEST_OUTAGE_DAYS:
                continue
            edges = [start - _FLANK_DAYS, start + 1e-6, end - 1e-6, end + _FLANK_DAYS]
            stayed = self.on_sale_throughout(gaps, edges[0], edges[-1])
            linked = stayed & (strength[:, item] != 0)
            if not linked.any():
                continue
            before, inside, after = np.array([np.diff(np.searchsorted(times, edges)) for times in self.times]).T
            around = before + after
            odds = inside[stayed].sum() / around[stayed].sum()
            loss = strength[linked, item].clip(max=0.95)
            inside, around = inside[linked], around[linked]
            skill += np.sum(inside * np.log1p(-loss) - (inside + around) * np.log((1 + odds * (1 - loss)) / (1 + odds)))
            lost += np.sum(loss * (around * odds - inside))
            foretold += np.sum(loss**2 * around * odds)
            outages += 1
        return outages, skill, lost / max(foretold, 1e-9)
