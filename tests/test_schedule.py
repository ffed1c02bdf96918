"""The settings take any dialect of cron, and only what Prefect can schedule is served."""

import itertools
import subprocess
from pathlib import Path

import pytest
from pydantic import ValidationError

from dars_tasks.domain.findings import InputError
from dars_tasks.settings.loading import parse_settings
from dars_tasks.settings.project import Project
from dars_tasks.settings.schedule import ScheduleSettings
from tests.projects import COLD_PYTHON, PLANS, dars, latest_selections, night


def is_taken(make, cron):
    try:
        make(cron=cron)
    except ValidationError:
        return False
    return True


def times_of(cron, timezone="UTC"):
    from dars_flows.serving.deployments import next_times

    settings = parse_settings({"schedule": {"cron": cron, "timezone": timezone}})
    return next_times(Project(Path("dars.toml"), settings, Path("out")))


def is_served(cron):
    if not is_taken(ScheduleSettings, cron) or ScheduleSettings(cron=cron).why_not_servable():
        return False
    try:
        times_of(cron)
    except InputError:
        return False
    return True


def test_a_schedule_can_be_served_exactly_if_prefect_takes_it():
    from prefect.client.schemas.schedules import CronSchedule

    minutes = ["0", "*/15", "1-1", "60", "R", "H", "x"]
    days = ["*", "*/2", "1,15", "L", "LW", "15W", "0", "?"]
    weekdays = ["*", "MON-SUN", "mon-fri", "SAT-SUN", "7", "8"]
    crons = [f"{minute} 2 {day} * {weekday}" for minute, day, weekday in itertools.product(minutes, days, weekdays)]
    taken = [cron for cron in crons if is_served(cron)]
    assert taken == [cron for cron in crons if is_taken(CronSchedule, cron)]
    assert "0 2 * * MON-SUN" in taken and "0 2 LW * *" not in taken


@pytest.mark.parametrize("cron", ["0 2 0-0 * *", "0 2 7-0/2 11-00 *", "0 \N{FULLWIDTH DIGIT TWO} * * *"])
def test_what_prefect_takes_and_croniter_does_not_is_served(cron):
    assert is_served(cron)
    assert [(time.hour, time.minute) for time in times_of(cron)] == [(2, 0)] * 3


@pytest.mark.parametrize("cron", ["0 2 15W * *", "0 2 * * 1-5#2", "0 2 30 2 1"])
def test_prefect_has_the_last_word(cron):
    with pytest.raises(InputError, match="cannot be served"):
        times_of(cron)


@pytest.mark.slow
def test_a_schedule_in_another_dialect_stops_only_serving(small):
    night(small, "schedule.cron=0 2 LW * *")
    assert latest_selections(small) == PLANS
    done = dars("serve", small, "--set", "schedule.cron=0 2 LW * *")
    assert (done.returncode, "'0 2 LW * *' cannot be served" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("cron", "fault"),
    [
        ("0 2 30 2 *", "never comes"),
        ("0 0 2 * * *", "five fields"),
        ("0 2 0 * *", "cannot read"),
        ("0 24 * * *", "cannot read"),
        ("R 2 * * *", "random"),
    ],
)
def test_a_schedule_that_prefect_would_take_amiss_is_refused(cron, fault):
    with pytest.raises(ValidationError, match=fault):
        ScheduleSettings(cron=cron)


def test_checking_a_schedule_does_not_import_prefect():
    code = """if True:
        import sys
        from dars_tasks.settings.schedule import ScheduleSettings
        ScheduleSettings(cron="0 2 29 2 *")
        sys.exit("prefect" in sys.modules)
    """
    assert subprocess.run([COLD_PYTHON, "-c", code], check=False).returncode == 0
