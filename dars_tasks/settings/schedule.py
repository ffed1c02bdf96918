"""When `dars serve` runs the nightly flow."""

import re
from datetime import datetime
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
        if (fault := _fault(cron)) and not _is_other_dialect(cron):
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
        """Say why the schedule cannot be served, as far as that shows without Prefect, which has the last word.

        A schedule in another dialect of cron stands in the way of serving alone, so the settings take it.
        """
        fault = _fault(self.cron)
        return fault and f"schedule.cron = '{self.cron}' cannot be served: {fault}; {_REMEDY}."


def _is_other_dialect(cron: str) -> bool:
    try:
        CronSim(cron, datetime.now())
    except CronSimError:
        return False
    return len(cron.split()) == 5


def _fault(cron: str) -> str | None:
    if cron == _NIGHTLY:
        return None
    fields = cron.lower().split()
    if len(fields) != 5:  # Prefect would take a sixth for the seconds, which other tools write first
        return "a schedule has a minute, an hour, a day, a month and a weekday"
    if any(field == "r" or field.startswith(("r(", "r/")) for field in fields):
        return "Prefect takes no random times"
    from croniter import croniter  # Prefect's parser is an older copy of it, and Prefect takes seconds to import

    try:
        times = croniter(_for_croniter(fields), datetime(2000, 1, 1))
    except Exception:  # it raises errors of many kinds, worded for its own developers
        return "Prefect cannot read this schedule"
    try:
        times.get_next()
    except ValueError:
        return "this time never comes"
    return None


def _for_croniter(fields: list[str]) -> str:
    """Respell what Prefect takes and croniter does not: digits of other scripts, and days or months up to 0."""
    minute, hour, day, month, weekday = (re.sub(r"\d", lambda digit: str(int(digit[0])), field) for field in fields)
    return " ".join([minute, hour, _without_range_to_zero(day, 31), _without_range_to_zero(month, 12), weekday])


def _without_range_to_zero(field: str, last: int) -> str:
    """Respell a range that ends at 0. To Prefect, 0-0 is every value, and 7-0 runs from 7 to the last."""
    field = re.sub(r"\b0+-0+\b", f"1-{last}", field)
    return re.sub(r"-0+\b", f"-{last}", field)
