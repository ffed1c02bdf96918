"""When `dars serve` runs the nightly flow."""

import sys
from datetime import datetime
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import field_validator

from .strict import Section

_NIGHTLY = "0 2 * * *"
_REMEDY = f"write five fields, such as '{_NIGHTLY}' for 02:00 each night"


class ScheduleSettings(Section):
    cron: str = _NIGHTLY
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str) -> str:
        if cron != _NIGHTLY and (fault := _fault(cron)) and not _is_other_dialect(cron):
            raise ValueError(f"{fault}; {_REMEDY}")
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("unknown time zone; use an IANA name such as 'Europe/Berlin'") from None
        return timezone

    def why_not_servable(self) -> str | None:
        """A schedule in another dialect of cron stands in the way of serving alone, so the settings take it."""
        fault = _fault(self.cron)
        return fault and f"schedule.cron = '{self.cron}' cannot be served: {fault}; {_REMEDY}."


def _is_other_dialect(cron: str) -> bool:
    try:
        CronSim(cron, datetime.now())
    except CronSimError:
        return False
    return len(cron.split()) == 5


def _fault(cron: str) -> str | None:
    fields = cron.lower().split()
    if len(fields) != 5:  # Prefect would take a sixth for the seconds, which other tools write first
        return "a schedule has a minute, an hour, a day, a month and a weekday"
    if any(field == "r" or field.startswith(("r(", "r/")) for field in fields):
        return "Prefect takes no random times"
    parser = _prefects_parser()
    try:
        times = parser(cron, datetime(2000, 1, 1))
    except Exception:  # it raises errors of many kinds, worded for its own developers
        return "Prefect cannot read this schedule"
    try:
        times.get_next()
    except ValueError:
        return "this time never comes"
    return None


@cache
def _prefects_parser() -> Any:
    """Cron parsers disagree, so only Prefect's own will do. It is loaded alone: all of Prefect takes seconds."""
    prefect = find_spec("prefect")
    assert prefect and prefect.origin
    file = Path(prefect.origin).parent / "_vendor" / "croniter" / "croniter.py"
    spec = spec_from_file_location(f"{__name__}_parser", file)
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.croniter
