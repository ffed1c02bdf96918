"""All the settings of one project, and where its files are."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator

from ..domain.catalog import match_key
from ..domain.findings import bad_input
from .accounts import AccountsSettings
from .mining import DemandSettings, DependencySettings, ResamplingSettings, StabilitySettings
from .operation import AlertSettings, ExecutionSettings, OutputSettings
from .reading import RequirementsSettings, RulesSettings, TableSettings
from .releases import ReleaseSettings
from .sales import SalesSettings
from .schedule import ScheduleSettings
from .section import SettingsSection
from .selection import SelectionSettings, SweepSettings, TierOrReleaseSettings, TierSettings
from .today import TodaySettings
from .unsure import UnsureSettings

# The sections that go into a model. A run that reuses a stored model takes them from the run that mined it.
MODEL_SECTIONS = (
    "requirements", "sales", "accounts", "items", "rules", "bundles", "today", "demand", "resampling", "dependencies"
)  # fmt: skip


class Settings(SettingsSection):
    """The whole of dars.toml, with a field for each section."""

    requirements: RequirementsSettings = Field(
        default=RequirementsSettings(),
        description="The table of the features or products that a plan can hold, with the columns `id` and `value`, "
        "and optionally `name`, `cost` and `probability`. It is the only table that every project needs.",
    )
    sales: SalesSettings = Field(
        default=SalesSettings(),
        description="The sales export, which says who bought what. The settings are published with the results, so a "
        "customer's id in `keep`, `drop` or `refund` is published too.",
    )
    accounts: AccountsSettings = Field(
        default=AccountsSettings(),
        description="The billing export, which says which tier of `[today]` each customer has, with the columns "
        "`customer` and `tier`, and optionally `pays` and `add_ons`. `[sales]` is then the usage.",
    )
    items: TableSettings = Field(
        default=TableSettings(),
        description="The table that says which requirements each thing sold grants, such as an article number. Its "
        "columns are `item` and `requirement`.",
    )
    rules: RulesSettings = Field(
        default=RulesSettings(),
        description="The table of hard constraints between requirements, with the columns `rule` and `requirement`, "
        "and optionally `others`.",
    )
    bundles: TableSettings = Field(
        default=TableSettings(),
        description="The table of requirements that together have a value other than their sum, with the columns "
        '`requirements` and `value`. It is for the method `"increase_decrease"`.',
    )
    today: TodaySettings = Field(
        default=TodaySettings(),
        description="The table of the tiers as you sell them now: either the columns `tier` and `requirement`, or a "
        "pricing page with a column per tier. With it, each run says which few changes are worth making.",
    )
    demand: DemandSettings = Field(
        default=DemandSettings(),
        description="Which of the [dated sales](dated-sales.md) count towards the probabilities. `path` names a table "
        "of the periods on sale, with the column `requirement`, and `from`, `until` or both.",
    )
    resampling: ResamplingSettings = Field(
        default=ResamplingSettings(),
        description="With few customers, DARS can mine the strengths from synthetic customers who resemble them.",
    )
    dependencies: DependencySettings = Field(
        default=DependencySettings(),
        description="How dependencies are mined from the sales. `path` names a table of those that you state, with "
        "the columns `requirement`, `depends_on` and `strength`. A stated one replaces the mined one, and 0 removes "
        "it.",
    )
    selection: SelectionSettings = Field(
        default=SelectionSettings(),
        description="What the plans maximise, and how they are solved. The keys apply to a roadmap as they do to a "
        "ladder of tiers, but `nested` concerns the tiers alone.",
    )
    tiers: tuple[TierSettings, ...] = Field(
        default=(),
        description="Write one `[[tiers]]` entry for each package that you sell. A tier may have a cap, a "
        "budget, both or neither. With no limit it gets whatever adds value.",
    )
    releases: tuple[ReleaseSettings, ...] = Field(
        default=(),
        description="Write one `[[releases]]` entry for each release of a roadmap, in order. Each needs a `budget`, a "
        "`capacity`, or both.",
    )
    sweep: SweepSettings | None = Field(
        default=None,
        description="A sweep shows how the value grows with a limit. The section, even an empty one, adds tiers at "
        "evenly spaced percentages for every method, by default named `price-1` to `price-100`. They are never "
        "nested.",
    )
    stability: StabilitySettings = Field(
        default=StabilitySettings(),
        description="How surely each requirement belongs in its plan, had the customers been a little different.",
    )
    schedule: ScheduleSettings = Field(
        default=ScheduleSettings(),
        description="When `dars serve` runs the nightly flow. Restart it after changing the schedule.",
    )
    execution: ExecutionSettings = Field(
        default=ExecutionSettings(), description="Where a run does its work, and how long it may take."
    )
    output: OutputSettings = Field(
        default=OutputSettings(), description="Where DARS writes. Restart `dars serve` after changing it."
    )
    alerts: AlertSettings = Field(
        default=AlertSettings(),
        exclude=True,  # from all that is stored
        description="Who is told when a run that nobody watches fails. `dars test-alert` sends a trial message. URLs "
        "hold secrets, so this section is never stored with the results.",
    )
    unsure: tuple[UnsureSettings, ...] = Field(
        default=(),
        description="`dars init --from` writes one `[[unsure]]` entry for each guess that it is unsure of. Every run "
        "warns of it, until you confirm the guess by deleting the entry, or change what it assumes.",
    )

    @field_validator("tiers", "releases")
    @classmethod
    def _require_distinct_names(
        cls, entries: tuple[TierOrReleaseSettings, ...], info: ValidationInfo
    ) -> tuple[TierOrReleaseSettings, ...]:
        names = [match_key(entry.name) for entry in entries]
        tier_names = {match_key(tier.name) for tier in info.data.get("tiers", ())}  # empty while the tiers are checked
        for entry, name in zip(entries, names, strict=True):
            if names.count(name) > 1:
                raise ValueError(f"two {info.field_name} are named '{entry.name}'; give each its own name")
            if name in tier_names:
                raise ValueError(f"a tier and a release are both named '{entry.name}'; give each its own name")
        return entries

    @property
    def needs_orders(self) -> bool:
        """Whether mining needs the sales by order and day. The usage of accounts has no orders."""
        wanted = self.demand.counts_on_sale or self.dependencies.track_record or self.dependencies.within == "orders"
        return wanted and not self.accounts.is_given

    def window_end(self, as_of: date | None) -> date | None:
        """Return the last day of the sales that count, or None if no day matters.

        That is `as_of`. If a day is needed and none is given, it is the present day in the schedule's time zone.
        """
        if self.sales.needs_as_of:
            return as_of or self.present_day()
        if self.sales.ownership == "latest" or self.accounts.is_given:
            return as_of
        return None

    def present_day(self) -> date:
        """Return the day that it is now in the schedule's time zone."""
        return datetime.now(ZoneInfo(self.schedule.timezone)).date()


@dataclass(frozen=True)
class Project:
    """A project's settings, with the places of its TOML file and its output folder."""

    file: Path  # the TOML file, absolute
    settings: Settings
    out: Path  # the output folder, absolute

    @property
    def folder(self) -> Path:
        """The folder that the paths in the settings are relative to."""
        return self.file.parent


def with_defaults(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a run's stored settings, with the keys that later versions added at their defaults.

    Nothing is validated again.
    """
    settings: dict[str, Any] = _overlay(Settings().model_dump(mode="json"), dict(stored))
    tier_defaults = TierSettings(name="any").model_dump(mode="json")
    settings["tiers"] = [_overlay(tier_defaults, tier) for tier in settings["tiers"]]
    return settings


def _overlay(defaults: Any, given: Any) -> Any:
    """Lay the given values over the defaults, at any depth."""
    if isinstance(defaults, dict) and isinstance(given, dict):
        return defaults | {key: _overlay(defaults.get(key), value) for key, value in given.items()}
    return given


def expand_home(path: str | Path) -> Path:
    """Expand ~ to the home folder, and ~name to that user's if there is one, as a shell does."""
    if "\0" in str(path):
        raise bad_input("path", f"The path {str(path)!r} holds a NUL character, which no file name can. Remove it.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises on a name such as ~$sales.xlsx
