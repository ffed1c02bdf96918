"""An upgrade by itself is no change of inputs or settings."""

import tarfile
from pathlib import Path

import pytest

from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.pipelines import selection_run
from dars_tasks.settings.loading import load_project
from tests.projects import ask_json, night, query


@pytest.mark.slow
def test_settings_that_a_release_lacked_are_no_change(tmp_path):
    with tarfile.open(Path(__file__).parent / "schema-1" / "project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    project = tmp_path / "project"
    selection_run(load_project(project), SERIAL)
    assert query(project, "FROM latest_findings WHERE check_name = 'stale_model'") == []
    assert ask_json(project, "diff", 2, night(project))["inputs"] == []
