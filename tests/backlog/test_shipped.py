"""The marks by which the requirements table says what has shipped."""

import polars as pl
import pytest

from dars_tasks import InputError
from dars_tasks.backlog.build_catalog import catalog_from_frames
from dars_tasks.backlog.requirements_reader import RequirementsReader
from dars_tasks.settings.releases import ReleaseSettings


def shipped(*marks):
    requirements = pl.DataFrame({"id": list("abcdef")[: len(marks)], "value": 1, "cost": 1, "shipped": marks})
    catalog, _ = catalog_from_frames(requirements, reader=RequirementsReader([ReleaseSettings(name="Next", budget=1)]))
    return catalog.shipped


def test_it_takes_statuses_and_the_marks_of_any_other_table():
    assert shipped("Done", "●", "Checked", "In progress", "n/a", "unchecked") == (0, 1, 2)


def test_crosses_mean_no_even_if_nothing_has_shipped():
    assert shipped("✗", "❌") == ()


def test_a_times_sign_may_stand_for_an_x_and_is_refused():
    with pytest.raises(InputError, match="unclear"):
        shipped("\N{MULTIPLICATION SIGN}", "")
