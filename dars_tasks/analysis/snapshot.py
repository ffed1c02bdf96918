"""The stored plans of one run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from ..domain.catalog import Bools, Catalog, match_key
from ..domain.findings import bad_input, suggestion
from ..domain.plan import TODAY, Method, Tier
from ..settings.selection import SelectionSettings

Row = dict[str, Any]

FURTHER = ("moves", "fit", "shifts", "roadmap", "loads", "bottlenecks", "demands")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The run's row of `runs`, and its rows of the other tables."""

    run: Row
    requirements: pl.DataFrame
    plans: pl.DataFrame
    items: pl.DataFrame
    stability: pl.DataFrame
    findings: pl.DataFrame
    further: Mapping[str, pl.DataFrame]  # by the names in FURTHER

    def table(self, name: str) -> pl.DataFrame:
        return self.further[name]

    @cached_property
    def settings(self) -> SelectionSettings:
        return SelectionSettings.model_validate(self.run["settings"]["selection"])

    @cached_property
    def method(self) -> Method:
        """The method whose plans are the answer. The others are baselines."""
        return self.settings.main_method

    @cached_property
    def names(self) -> dict[str, str]:
        """What to call each requirement: its name, with its id if the name is not its alone."""
        name = pl.col("name")
        label = pl.when(name.is_duplicated()).then(pl.format("{} ({})", name, "requirement")).otherwise(name)
        return dict(self.requirements.select("requirement", label).rows())

    @cached_property
    def named_plans(self) -> pl.DataFrame:
        """The plans of the tiers: not the steps of a sweep, nor the releases."""
        return self.plans.filter(pl.col("sweep_percent").is_null(), pl.col("release_number").is_null())

    @cached_property
    def release_plans(self) -> pl.DataFrame:
        return self.plans.filter(pl.col("release_number").is_not_null())

    @cached_property
    def releases(self) -> list[str]:
        return self.release_plans["tier"].unique(maintain_order=True).to_list()

    @cached_property
    def tiers(self) -> list[str]:
        """Those that were planned, and not only exist today."""
        return self.named_plans.remove(method=TODAY)["tier"].unique(maintain_order=True).to_list()

    @cached_property
    def planned_tiers(self) -> list[str]:
        return [tier for tier in self.tiers if self.plan(tier)["overall_value"] is not None]

    @cached_property
    def tiers_without_plan(self) -> list[str]:
        """Releases too."""
        return [tier for tier in (*self.tiers, *self.releases) if self.plan(tier)["overall_value"] is None]

    def find_tier(self, name: str) -> str:
        """The stored spelling of a tier or sweep step."""
        known = {match_key(tier): tier for tier in self.plans.remove(method=TODAY)["tier"]}
        if match_key(name) not in known:
            kind, named = "tier or release" if self.releases else "tier", [*self.tiers, *self.releases]
            listing = f" {'It has' if self.releases else 'The tiers are'}: {', '.join(named or known.values())}."
            hint = suggestion(name, known.values()) or listing
            raise bad_input("unknown_tier", f"Run {self.run['run_id']} has no {kind} '{name}'.{hint}")
        return str(known[match_key(name)])

    def find_requirement(self, text: str) -> str:
        """The id of the requirement with this id or else this name; the text itself if there is none."""
        known = {match_key(name): id_ for id_, name in self.names.items()} | {match_key(id_): id_ for id_ in self.names}
        return known.get(match_key(text), text)

    def plan(self, tier: str, method: str | None = None) -> Row:
        return self._plans[tier, method or self.method]

    def plan_items(self, tier: str, method: str | None = None) -> pl.DataFrame:
        """Every requirement, in the order of the requirements table. Empty if the tier has no plan."""
        key = tier, method or self.method
        if key not in self._plan_items:
            items = self.items.filter(tier=tier, method=key[1])
            self._plan_items[key] = self.requirements.drop("run_id").join(
                items, on="requirement", maintain_order="left"
            )
        return self._plan_items[key]

    @cached_property
    def _plans(self) -> dict[tuple[str, str], Row]:
        return {(plan["tier"], plan["method"]): plan for plan in self.plans.to_dicts()}

    @cached_property
    def _plan_items(self) -> dict[tuple[str, str], pl.DataFrame]:
        """Those asked for so far. Wording asks again and again, and each query costs milliseconds."""
        return {}

    def selection(self, tier: str) -> Bools:
        return self.plan_items(tier)["selected"].to_numpy()

    def selected(self, tier: str, method: str | None = None) -> list[str]:
        return self.plan_items(tier, method).filter("selected")["requirement"].to_list()

    def limits(self, tier: str, catalog: Catalog) -> Tier:
        """The tier as it was solved."""
        plan = self.plan(tier)
        include, exclude = (tuple(map(catalog.find, plan[column])) for column in ("included", "excluded"))
        limits = plan["price_limit"], plan["budget_limit"], include, exclude, plan["weight"]
        return Tier(tier, *limits, today=catalog.held_today(tier), max_changes=plan["max_changes"])
