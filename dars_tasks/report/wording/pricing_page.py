"""Words what the pricing page says beside its ticks: the list prices, the add-ons and the usage limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from ...analysis import result_rows
from ...analysis.snapshot import Row, RunSnapshot
from ...domain.catalog import Catalog
from ...domain.plan import Tier
from ..blocks import Block, TextTable, amount, count
from .name_lists import listed_names

LIST_PRICE = "List price"

_ADD_ONS_NAMED = 12


@dataclass(frozen=True)
class WrittenLimit:
    """One usage limit, as the page has it."""

    name: str
    requirement: str | None
    cells: dict[str, str]  # by tier


class PageFacts:
    """The list prices, add-ons and usage limits of a stored run or of checked inputs."""

    def __init__(
        self, today: pl.DataFrame, usage_limits: pl.DataFrame, list_prices: Mapping[str, float | None]
    ) -> None:
        """Take the rows of the tables `today` and `usage_limits`, and the planned tiers' list prices."""
        self._today: dict[str, Row] = {row["tier"]: row for row in today.sort("ordinal").to_dicts()}
        self._list_prices = {tier: row["list_price"] for tier, row in self._today.items()} | dict(list_prices)
        self.usage_limits = [
            WrittenLimit(rows["name"][0], rows["requirement"][0], dict(rows.select("tier", "cell").rows()))
            for rows in usage_limits.sort("ordinal", maintain_order=True).partition_by("ordinal")
        ]
        self._limits_by_id = {limit.requirement: limit for limit in self.usage_limits if limit.requirement}

    @classmethod
    def of_run(cls, snapshot: RunSnapshot) -> Self:
        """Gather the facts that a run stored."""
        list_prices = dict(snapshot.tier_plans.select("tier", "list_price").rows())
        return cls(snapshot.table("today"), snapshot.table("usage_limits"), list_prices)

    @classmethod
    def of_inputs(cls, catalog: Catalog, tiers: Sequence[Tier]) -> Self:
        """Gather the facts that a run would store."""
        list_prices = {tier.name: tier.list_price for tier in tiers}
        return cls(result_rows.today(catalog), result_rows.usage_limits(catalog), list_prices)

    @property
    def has_add_ons(self) -> bool:
        """Whether any tier can buy anything."""
        return any(row["add_ons"] for row in self._today.values())

    def list_price(self, tier: str) -> float | str | None:
        """Return a tier's list price, or else what the page says in its place, such as "Contact sales"."""
        price: float | str | None = self._list_prices.get(tier)
        if price is None and tier in self._today:
            price = self._today[tier]["price_cell"]
        return price

    def list_price_text(self, tier: str) -> str:
        """Word a tier's list price. The text is empty if nothing is known of it."""
        price = self.list_price(tier)
        if isinstance(price, str):
            return price
        return str(amount(price))

    def add_ons(self, tier: str) -> dict[str, float | None]:
        """Return the ids of what a tier can buy today, each with any price."""
        row = self._today.get(tier, {})
        return dict(zip(row.get("add_ons") or (), row.get("add_on_prices") or (), strict=True))

    def limit_cell(self, tier: str, requirement: str) -> str | None:
        """Return a tier's cell as written, if the requirement is a usage limit and the tier exists today."""
        if requirement not in self._limits_by_id:
            return None
        return self._limits_by_id[requirement].cells.get(tier)

    def add_on_cell(self, tier: str, requirement: str) -> str | None:
        """Word that a tier can buy a requirement, as a pricing page does. Return None if it cannot."""
        add_ons = self.add_ons(tier)
        if requirement not in add_ons:
            return None
        if add_ons[requirement] is None:
            return "Add-on"
        return f"Add-on ({add_ons[requirement]:.2f})"

    def cell(self, plan_item: Row) -> str | None:
        """Return what a matrix shows for a row of `plan_items` beside yes or no: a usage limit, or an add-on."""
        tier, requirement = plan_item["tier"], plan_item["requirement"]
        written = self.limit_cell(tier, requirement)
        if written or plan_item["selected"]:
            return written
        return self.add_on_cell(tier, requirement)

    def table(self) -> list[Block]:
        """Show each tier's list price, number of add-ons and usage limits, if there are any."""
        tiers = list(self._list_prices)
        rows = []
        if any(map(self.list_price_text, tiers)):
            rows.append([LIST_PRICE, *map(self.list_price_text, tiers)])
        if self.has_add_ons:
            rows.append(["Add-ons today", *(str(count(len(self.add_ons(tier)))) for tier in tiers)])
        rows += [[limit.name, *(limit.cells.get(tier, "") for tier in tiers)] for limit in self.usage_limits]
        if not rows:
            return []
        blocks: list[Block] = [TextTable(("Pricing page", *tiers), rows)]
        if self.usage_limits:
            blocks.append("Rows of amounts or words are usage limits. They stay as written, and no plan moves them.")
        return blocks

    def memo_points(self, tier: str, held: Sequence[str], names: Mapping[str, str]) -> list[str]:
        """Say what a tier can still buy if it holds these ids, and what its usage limits are."""
        points = []
        if on_sale := [id_ for id_ in self.add_ons(tier) if id_ not in held]:
            points.append(f"Add-ons: {listed_names(on_sale, names, _ADD_ONS_NAMED)}.")
        if limits := [f"{limit.name}: {limit.cells[tier]}" for limit in self.usage_limits if limit.cells.get(tier)]:
            points.append(f"Usage limits, unchanged: {'; '.join(limits)}.")
        return points

    def document(self) -> dict[str, Any]:
        """Return the facts as JSON-ready data."""
        today = [
            {key: value for key, value in row.items() if key not in ("run_id", "ordinal")}
            for row in self._today.values()
        ]
        return {"today": today, "usage_limits": [vars(limit) for limit in self.usage_limits]}
