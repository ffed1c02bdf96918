"""The stored plans of one run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from ..domain.catalog import Bools, Catalog, match_key
from ..domain.findings import bad_input, suggestion
from ..domain.phrases import listed
from ..domain.plan import REVENUE, TODAY, Method, Tier
from ..settings.selection import SelectionSettings

Row = dict[str, Any]

# The tables that a snapshot holds by name, beside those that have a field of their own.
OTHER_TABLES = (
    "moves",
    "fit",
    "shifts",
    "roadmap",
    "loads",
    "bottlenecks",
    "demands",
    "today",
    "usage_limits",
    "track_record",
    "track_events",
    "revenue",
    "revenue_by_tier",
    "revenue_moves",
)


@dataclass(frozen=True, eq=False)
class RunSnapshot:
    """One stored run in memory: its row of `runs`, and its rows of the other result tables.

    Where a method may be given, the default is the main one.
    """

    run: Row
    requirements: pl.DataFrame
    plans: pl.DataFrame
    all_plan_items: pl.DataFrame  # the rows of `plan_items`
    stability: pl.DataFrame
    findings: pl.DataFrame
    other_tables: Mapping[str, pl.DataFrame]  # by the names in OTHER_TABLES

    def table(self, name: str) -> pl.DataFrame:
        """Return the run's rows of a table that has no field of its own."""
        return self.other_tables[name]

    @cached_property
    def settings(self) -> SelectionSettings:
        """The selection settings that the run used."""
        return SelectionSettings.model_validate(self.run["settings"]["selection"])

    @cached_property
    def method(self) -> Method:
        """The main method, whose plans are recommended. The others are there for comparison."""
        return self.settings.main_method

    @cached_property
    def sweep_method(self) -> Method:
        """The main method of the sweep, which differs where the main method is `revenue`."""
        return self.settings.without_revenue().main_method

    @property
    def seed(self) -> int:
        """The seed of the run's random draws."""
        return int(self.run["settings"]["resampling"]["seed"])

    @cached_property
    def noun(self) -> str:
        """What the report calls a requirement: "feature", unless the run plans a roadmap."""
        if self.releases:
            return "requirement"
        return "feature"

    @cached_property
    def per_customer(self) -> str:
        """What follows a value in a sentence. It is empty for a plain backlog, whose values are points."""
        if self.run["customers"] or (self.requirements["probability"] < 1).any():
            return " per customer"
        return ""

    @cached_property
    def forecast(self) -> Row | None:
        """The main method's row of `revenue`, or None if the run has none."""
        return next(iter(self.table("revenue").filter(method=self.method).to_dicts()), None)

    @cached_property
    def names(self) -> dict[str, str]:
        """What to call each requirement: its name, with its id if the name is not its alone."""
        name = pl.col("name")
        label = pl.when(name.is_duplicated()).then(pl.format("{} ({})", name, "requirement")).otherwise(name)
        return dict(self.requirements.select("requirement", label).rows())

    @cached_property
    def tier_plans(self) -> pl.DataFrame:
        """The rows of `plans` for the tiers on sale, without the steps of a sweep and the releases."""
        return self.plans.filter(pl.col("sweep_percent").is_null(), pl.col("release_number").is_null())

    @cached_property
    def release_plans(self) -> pl.DataFrame:
        """The rows of `plans` for the releases."""
        return self.plans.filter(pl.col("release_number").is_not_null())

    @cached_property
    def releases(self) -> list[str]:
        """The names of the releases, in order."""
        return self.release_plans["tier"].unique(maintain_order=True).to_list()

    @cached_property
    def tiers(self) -> list[str]:
        """The names of the tiers on sale that were to be planned. A tier that only exists today is not among them."""
        return self.tier_plans.remove(method=TODAY)["tier"].unique(maintain_order=True).to_list()

    @cached_property
    def planned_tiers(self) -> list[str]:
        """The names of the tiers on sale for which the main method found a selection."""
        return [tier for tier in self.tiers if self.plan(tier)["overall_value"] is not None]

    @cached_property
    def tiers_without_plan(self) -> list[str]:
        """The names of the tiers on sale and the releases for which the main method found no selection."""
        return [tier for tier in (*self.tiers, *self.releases) if self.plan(tier)["overall_value"] is None]

    def method_of(self, tier: str) -> Method:
        """Return the main method of a tier, release or step of a sweep."""
        if self.method == REVENUE and (tier, REVENUE) not in self._plans:
            return self.sweep_method
        return self.method

    def find_tier(self, name: str) -> str:
        """Return the stored spelling of the name of a tier, release or step of a sweep, or raise an InputError."""
        known: dict[str, str] = {match_key(tier): tier for tier in self.plans.remove(method=TODAY)["tier"]}
        if match_key(name) in known:
            return known[match_key(name)]
        choices = listed([*self.tiers, *self.releases] or known.values())
        if self.releases:
            statement = f"Run {self.run['run_id']} has no tier or release '{name}'."
            listing = f" It has: {choices}."
        else:
            statement = f"Run {self.run['run_id']} has no tier '{name}'."
            listing = f" The tiers are: {choices}."
        raise bad_input("unknown_tier", statement + (suggestion(name, known.values()) or listing))

    def find_requirement(self, text: str) -> str:
        """Return the id of the requirement with this id or else this name, or the text itself if there is none."""
        by_name = {match_key(name): id_ for id_, name in self.names.items()}
        by_id = {match_key(id_): id_ for id_ in self.names}
        return (by_name | by_id).get(match_key(text), text)

    def plan(self, tier: str, method: str | None = None) -> Row:
        """Return the row of `plans` for a tier or release."""
        return self._plans[tier, method or self.method_of(tier)]

    def plan_items(self, tier: str, method: str | None = None) -> pl.DataFrame:
        """Return a plan's rows of `plan_items`, joined to `requirements` and in that table's order.

        There are none if the plan has no selection.
        """
        method = method or self.method_of(tier)
        if (tier, method) not in self._plan_items:
            rows = self.all_plan_items.filter(tier=tier, method=method)
            requirements = self.requirements.drop("run_id")
            self._plan_items[tier, method] = requirements.join(rows, on="requirement", maintain_order="left")
        return self._plan_items[tier, method]

    def selection(self, tier: str) -> Bools:
        """Return the main method's selection for a tier, with an entry per requirement."""
        return self.plan_items(tier)["selected"].to_numpy()

    def selected(self, tier: str, method: str | None = None) -> list[str]:
        """Return the ids of the requirements that a plan holds."""
        return self.plan_items(tier, method).filter("selected")["requirement"].to_list()

    def tier(self, name: str, catalog: Catalog) -> Tier:
        """Rebuild a tier or release as it was solved. A step of a sweep comes back as a tier of its own."""
        plan = self._plans.get((name, self.method_of(name))) or self.plan(name, TODAY)  # the latter if it is withdrawn
        tier = Tier(
            name,
            include=tuple(map(catalog.find, plan["included"])),
            exclude=tuple(map(catalog.find, plan["excluded"])),
            weight=plan["weight"],
        )
        if plan["release_number"] is None:
            return replace(
                tier,
                price=plan["price_limit"],
                budget=plan["budget_limit"],
                today=catalog.held_today(name),
                max_changes=plan["max_changes"],
                list_price=plan["list_price"],
            )
        loads = self.table("loads").filter(method=self.method, release=name).drop_nulls("capacity")
        capacity = tuple(loads.select("resource", "capacity").rows())
        return replace(tier, capacity=capacity, shipped=catalog.shipped or (), release_number=plan["release_number"])

    @cached_property
    def _plans(self) -> dict[tuple[str, str], Row]:
        return {(plan["tier"], plan["method"]): plan for plan in self.plans.to_dicts()}

    @cached_property
    def _plan_items(self) -> dict[tuple[str, str], pl.DataFrame]:
        """The cache of `plan_items`. Wording asks again and again, and each query costs milliseconds."""
        return {}
