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
from .mining import DependencySettings, ResamplingSettings, StabilitySettings
from .operation import AlertSettings, ExecutionSettings, OutputSettings
from .reading import RequirementsSettings, RulesSettings, TableSettings
from .releases import ReleaseSettings
from .sales import SalesSettings
from .schedule import ScheduleSettings
from .selection import ChoiceSettings, SelectionSettings, SweepSettings, TierSettings
from .strict import Section
from .today import TodaySettings

# The sections that a run which reuses a stored model has no say in.
MODEL_SECTIONS = ("requirements", "sales", "items", "rules", "bundles", "today", "resampling", "dependencies")


class Settings(Section):
    requirements: RequirementsSettings = RequirementsSettings()
    sales: SalesSettings = SalesSettings()
    items: TableSettings = TableSettings()
    rules: RulesSettings = RulesSettings()
    bundles: TableSettings = TableSettings()
    today: TodaySettings = TodaySettings()
    resampling: ResamplingSettings = ResamplingSettings()
    dependencies: DependencySettings = DependencySettings()
    selection: SelectionSettings = SelectionSettings()
    tiers: tuple[TierSettings, ...] = ()
    releases: tuple[ReleaseSettings, ...] = ()
    sweep: SweepSettings | None = None
    stability: StabilitySettings = StabilitySettings()
    schedule: ScheduleSettings = ScheduleSettings()
    execution: ExecutionSettings = ExecutionSettings()
    output: OutputSettings = OutputSettings()
    alerts: AlertSettings = Field(default=AlertSettings(), exclude=True)  # never stored: its URLs hold secrets

    @field_validator("tiers", "releases")
    @classmethod
    def _distinct_names(cls, entries: tuple[ChoiceSettings, ...], info: ValidationInfo) -> tuple[ChoiceSettings, ...]:
        names = [match_key(entry.name) for entry in entries]
        tiers = {match_key(tier.name) for tier in info.data.get("tiers", ())}
        for entry, name in zip(entries, names, strict=True):
            if names.count(name) > 1:
                raise ValueError(f"two {info.field_name} are named '{entry.name}'; give each its own name")
            if name in tiers:
                raise ValueError(f"a tier and a release are both named '{entry.name}'; give each its own name")
        return entries

    def window_end(self, as_of: date | None) -> date | None:
        """The last day of the sales that count: by default today where the schedule runs. None if no day matters."""
        if not self.sales.needs_as_of:
            return as_of if self.sales.ownership == "latest" else None
        return as_of or datetime.now(ZoneInfo(self.schedule.timezone)).date()


def with_defaults(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A run's stored settings, with the keys that were added since at their defaults. Nothing is validated again."""

    def filled(defaults: Any, given: Any) -> Any:
        if isinstance(defaults, dict) and isinstance(given, dict):
            return defaults | {key: filled(defaults.get(key), value) for key, value in given.items()}
        return given

    tier = TierSettings(name="any").model_dump(mode="json")
    settings: dict[str, Any] = filled(Settings().model_dump(mode="json"), dict(stored))
    return settings | {"tiers": [filled(tier, given) for given in settings["tiers"]]}


def expanded(path: str | Path) -> Path:
    """With ~ as the home folder, and ~name as that user's if there is one, as in a shell."""
    if "\0" in str(path):
        raise bad_input("path", f"The path {str(path)!r} holds a NUL character, which no file name can. Remove it.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises on a name such as ~$sales.xlsx


@dataclass(frozen=True)
class Project:
    file: Path  # the TOML file, absolute
    settings: Settings
    out: Path  # the output folder, absolute

    @property
    def folder(self) -> Path:
        """What the paths in the settings are relative to."""
        return self.file.parent
