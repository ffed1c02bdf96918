"""The user's own Prefect is left alone."""

import json
import os
import sqlite3
from contextlib import closing

import pytest

from dars_flows.home import avoid_usual_home, home_for
from dars_tasks.domain.findings import DarsError
from tests.flows.serving import Api
from tests.projects import dars


@pytest.fixture
def user(tmp_path, monkeypatch):
    """The home folder of a user who has not set PREFECT_HOME."""
    (tmp_path / "a user?").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "a user?"))
    monkeypatch.delenv("PREFECT_HOME")
    monkeypatch.delenv("XDG_STATE_HOME", raising=False)
    return tmp_path / "a user?"


def contents(folder):
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.rglob("*")}


def write_deployment(database, project, queue=None):
    """Leave the change in the log, as a server does that is still running or was ended abruptly."""
    database.parent.mkdir(exist_ok=True)
    db = sqlite3.connect(database)
    db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE deployment (entrypoint, parameters, work_queue_id)")
    row = ["dars_flows.pipeline.nightly_flow", json.dumps({"project": str(project)}), queue]
    with db:
        db.execute("INSERT INTO deployment VALUES (?, ?, ?)", row)
    return db


@pytest.mark.parametrize("parts", [[""], ["", "-wal", "-shm"]])
def test_the_usual_home_is_kept_only_for_a_project_served_from_it_and_looking_changes_nothing(user, small, parts):
    usual, link = user / ".prefect", user / "link"
    usual.mkdir()
    link.symlink_to(small)
    with closing(write_deployment(user / "live.db", small / "dars.toml")) as db:
        if parts == [""]:
            db.execute("PRAGMA wal_checkpoint")
        for part in parts:
            (usual / f"prefect.db{part}").write_bytes((user / f"live.db{part}").read_bytes())
    before = contents(usual)
    assert home_for(small / "dars.toml", usual) == home_for(link, usual) == usual
    own = home_for(user / "small" / "dars.toml", usual)
    assert (own, own.stat().st_mode & 0o777) == (user / ".local/state/dars/prefect", 0o700)
    assert contents(usual) == before


def test_a_database_of_another_server_or_a_damaged_one_is_not_taken(user, small, monkeypatch):
    usual = user / ".prefect"
    monkeypatch.setenv("XDG_STATE_HOME", str(user / "state"))
    write_deployment(usual / "prefect.db", small, queue="of a work pool").close()
    assert home_for(small, usual) == user / "state/dars/prefect"
    (usual / "prefect.db").write_text("damaged")
    assert home_for(small, usual) == user / "state/dars/prefect"


def test_a_chosen_home_is_used(user, small, monkeypatch):
    assert home_for(small, user / "by prefect.toml") == user / "by prefect.toml"
    monkeypatch.setenv("PREFECT_HOME", str(user / ".prefect"))
    assert home_for(small, user / ".prefect") == user / ".prefect"


def test_a_home_that_cannot_be_made_is_explained(user, small):
    (user / ".local").touch()
    with pytest.raises(DarsError, match="Name another folder in PREFECT_HOME"):
        home_for(small, user / ".prefect")


def test_prefect_is_kept_from_making_its_usual_home_unless_that_would_hide_settings(user, monkeypatch):
    monkeypatch.chdir(user)
    avoid_usual_home()
    assert os.environ.pop("PREFECT_HOME") == str(user / ".local/state/dars/prefect")
    (user / ".prefect").mkdir()
    avoid_usual_home()
    assert "PREFECT_HOME" not in os.environ


def test_the_server_of_the_users_profile_is_used(small, prefect_api, user, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    (user / ".prefect").mkdir()
    (user / ".prefect/profiles.toml").write_text(f'active = "a"\n[profiles.a]\nPREFECT_API_URL = "{prefect_api}"\n')
    before, project = contents(user / ".prefect"), small.rename(small.with_name("profiled"))
    (project / "sales.csv").unlink()  # a failure is quicker, and is what Prefect might store
    assert dars("run", project).returncode == 2
    (run,) = Api(prefect_api).post("flow_runs/filter", flow_runs={"name": {"like_": "profiled-"}})
    assert run["state_type"] == "FAILED"
    assert contents(user / ".prefect") == before
