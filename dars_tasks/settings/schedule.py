"""The settings that say when `dars serve` runs the nightly flow."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from .section import SettingsSection

_NIGHTLY = "0 2 * * *"
_REMEDY = f"write five fields, such as '{_NIGHTLY}' for 02:00 each night"


class ScheduleSettings(SettingsSection):
    """The section `[schedule]`."""

    cron: str = Field(
        default=_NIGHTLY,
        description="The times, as five fields: minute, hour, day, month and weekday. The default is 02:00 each night. "
        "Dialects of cron differ, so read the next three times that `dars serve` prints.",
    )
    timezone: str = Field(
        default="UTC",
        description="The time zone of `cron`, as an IANA name such as `Europe/Berlin`. It also decides which day it is "
        "for `sales.window_days`.",
    )

    @field_validator("cron")
    @classmethod
    def _require_valid_cron(cls, cron: str) -> str:
        reason = _why_prefect_refuses(cron)
        if reason and not _is_other_dialect(cron):
            raise ValueError(f"{reason}; {_REMEDY}")
        return cron

    @field_validator("timezone")
    @classmethod
    def _require_known_time_zone(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("unknown time zone; use an IANA name such as 'Europe/Berlin'") from None
        return timezone

    def why_not_servable(self) -> str | None:
        """Say why the schedule cannot be served, as far as that shows without Prefect, which has the last word.

        A schedule in another dialect of cron stands in the way of serving alone, so the settings take it.
        """
        reason = _why_prefect_refuses(self.cron)
        if reason is None:
            return None
        return f"schedule.cron = '{self.cron}' cannot be served: {reason}; {_REMEDY}."


def _is_other_dialect(cron: str) -> bool:
    """Say whether CronSim, which follows Debian's cron, takes this as a schedule of five fields."""
    try:
        CronSim(cron, datetime.now())
    except CronSimError:
        return False
    return len(cron.split()) == 5


def _why_prefect_refuses(cron: str) -> str | None:
    """Return the reason why Prefect would refuse a schedule, or None if there is none."""
    if cron == _NIGHTLY:  # spares most projects the import below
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
