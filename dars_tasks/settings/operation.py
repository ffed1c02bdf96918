"""Settings of when and where the pipeline runs."""

from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import field_validator

from .section import Section


class ScheduleSettings(Section):
    cron: str = "0 2 * * *"
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str) -> str:
        remedy = "write five fields, such as '0 2 * * *' for 02:00 each night"
        if len(cron.split()) != 5:
            raise ValueError(remedy)
        try:
            CronSim(cron, datetime.now())
        except CronSimError as error:
            raise ValueError(f"{error}; {remedy}") from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("unknown time zone; use an IANA name such as 'Europe/Berlin'") from None
        return timezone


class ExecutionSettings(Section):
    runner: Literal["local", "dask"] = "local"
    address: str | None = None
    """A Dask scheduler. Without one, the `dask` runner starts a local cluster."""


class OutputSettings(Section):
    dir: str = "out"
