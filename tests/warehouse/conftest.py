import shutil

import pytest

from tests.projects import night, write_small_project


@pytest.fixture(scope="session")
def planned_once(tmp_path_factory):
    project = write_small_project(tmp_path_factory.mktemp("planned") / "small")
    night(project)
    return project


@pytest.fixture
def planned(planned_once, tmp_path):
    """The small project after one run. A copy has the same modification times, so it counts as published."""
    return shutil.copytree(planned_once, tmp_path / "small")
