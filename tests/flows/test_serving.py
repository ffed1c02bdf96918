"""Unattended operation, against real Prefect servers on loopback."""

import json
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.flows.serving import NEVER, Api, served
from tests.projects import COLD_PYTHON, PLANS, dars, latest_selections, query, wait_for, without_server
from tests.webhook import SECRET, webhook

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


@contextmanager
def serving(project, home, cron, stop):
    settings = (project / "dars.toml").read_text().partition("[schedule]")[0]
    (project / "dars.toml").write_text(f'{settings}[schedule]\ncron = "{cron}"\ntimezone = "Asia/Tokyo"\n')
    env = without_server(home)
    with served(project, env=env) as serve:
        yield serve.document
        assert serve.stop(stop) == 0


def bring_forward(api, run):
    """Make a run of the schedule due now, so that the test need not wait for the full minute."""
    due = {"type": "SCHEDULED", "state_details": {"scheduled_time": datetime.now(UTC).isoformat()}}
    api.post(f"flow_runs/{run}/set_state", state=due)


@pytest.mark.slow
def test_serve_runs_the_schedule_and_triggers_and_makes_up_missed_nights_once(small, tmp_path):
    home, nightly = tmp_path / "prefect", "dars-nightly/small-schedule"
    with serving(small, home, "* * * * *", signal.SIGINT) as ready:
        api = Api(ready["api"])
        second = dars("serve", small, env=without_server(home) | {"PREFECT_API_URL": ready["api"]})
        assert (second.returncode, "Another dars serve" in second.stderr) == (2, True)
        assert ready["ui"].startswith("http://127.0.0.1:")
        assert "<html" in httpx.get(ready["ui"], follow_redirects=True, timeout=None).text
        assert api.deployment(nightly)["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        assert api.outcome(api.trigger("dars-nightly/small")) == "COMPLETED"
        assert api.outcome(api.trigger("dars-selection/small")) == "COMPLETED"
        assert api.outcome(api.trigger("dars-what-if/small", tier="basic", include=["sync"], price=12)) == "COMPLETED"
        assert api.deployment("dars-what-if/small")["parameter_openapi_schema"]["required"] == ["tier"]
        bring_forward(api, wait_for(lambda: api.runs(nightly, "SCHEDULED"), "the scheduler")[0])
        wait_for(lambda: api.runs(nightly, "COMPLETED"), "a scheduled run")
        wait_for(lambda: len(api.runs(nightly, "SCHEDULED")) >= 3, "the runs that are still to come")
        missed = api.runs(nightly, "SCHEDULED")
    kinds = dict(query(small, "SELECT kind, count(*) FROM runs WHERE status = 'completed' GROUP BY kind"))
    assert (kinds["full"] >= 2, kinds["selection"], kinds["what-if"]) == (True, 1, 1)
    assert latest_selections(small) == PLANS

    # As if the machine had been off for days: every run that was still to come is now overdue.
    assert len(missed) >= 3
    with closing(sqlite3.connect(home / "prefect.db")) as prefect, prefect:
        prefect.executescript("""
            UPDATE flow_run SET (next_scheduled_start_time, expected_start_time) = ('2020-01-01', '2020-01-01')
            WHERE state_type = 'SCHEDULED';
            UPDATE flow_run_state
            SET state_details = json_set(state_details, '$.scheduled_time', '2020-01-01T00:00:00Z');
        """)
        missed = [run for (run,) in prefect.execute("SELECT id FROM flow_run WHERE state_type = 'SCHEDULED'")]

    half_a_day_away = datetime.now(ZoneInfo("Asia/Tokyo")) + timedelta(hours=12)
    with serving(small, home, f"0 {half_a_day_away.hour} * * *", signal.SIGTERM) as ready:
        api = Api(ready["api"])
        assert sorted(map(api.outcome, missed)) == ["CANCELLED"] * (len(missed) - 1) + ["COMPLETED"]
        coming = [datetime.fromisoformat(time) for time in ready["next_runs"]]
        first = half_a_day_away.replace(minute=0, second=0, microsecond=0)
        assert coming == [first + timedelta(days=days) for days in range(3)]
        wait_for(lambda: api.runs(nightly, "SCHEDULED"), "the schedule to be live again")
        # Stop in the middle of a long run.
        long_run = api.trigger("dars-nightly/small", overrides=["stability.replicates=20000"])
        wait_for(lambda: api.state(long_run) == "RUNNING", "the long run to start")
    assert latest_selections(small) == PLANS


LOGIN = "operator:pa55-phrase"
FROM_PYTHON = """
import httpx, os, sys
sys.executable = os.environ["DARS_TEST_WARM_PYTHON"]  # for the processes that this one starts
from dars_flows import nightly_flow
from prefect.settings import get_current_settings

def knock(flow, run, state):
    url = f"{get_current_settings().api.url}/flows/filter"
    print(*(httpx.post(url, headers=headers, timeout=None).status_code for headers in ({}, {"Origin": "null"})))

nightly_flow.with_options(on_completion=[knock])(sys.argv[1], overrides=sys.argv[2:])
"""


def opens_websocket(api, host=None, origin=None):
    """Whatever `host` says, the connection is to the server's own port."""
    port = httpx.URL(api.url).port
    with socket.create_connection(("127.0.0.1", port)) as line:
        url = f"ws://{host or '127.0.0.1'}:{port}/api/events/out"
        try:
            with connect(url, sock=line, origin=origin, subprotocols=["prefect"], open_timeout=None):
                return True
        except InvalidStatus as refusal:
            assert refusal.response.status_code == 403
            return False


def assert_guarded(api, ui):
    def status(auth=api.auth, **headers):
        return httpx.post(f"{api.url}/flows/filter", headers=headers, auth=auth, timeout=None).status_code

    assert [status(), status(origin=ui), status(host="localhost:9000", origin="http://localhost:9000")] == [200] * 3
    assert status(host="dars.example", origin="https://dars.example") == 200
    assert [status(origin="https://other.example"), status(host="other.example")] == [403, 403]
    assert [status(auth=None), status(auth=("operator", "guess"))] == [401, 401]
    assert opens_websocket(api) and opens_websocket(api, origin=ui)
    assert not opens_websocket(api, origin="https://other.example") and not opens_websocket(api, host="other.example")
    assert httpx.get(f"{ui}/ui-settings", timeout=None).json()["auth"] == "BASIC"


@pytest.mark.slow
def test_the_built_in_servers_are_guarded_keep_no_secret_and_leave_the_users_prefect_alone(small, tmp_path):
    usual, own = tmp_path / "user" / ".prefect", tmp_path / "user" / ".local/state/dars/prefect"
    usual.mkdir(parents=True)
    with closing(sqlite3.connect(usual / "prefect.db")) as older:
        older.execute("CREATE TABLE alembic_version AS SELECT 'older' AS version_num")
    profile = f'PREFECT_API_DATABASE_CONNECTION_URL = "sqlite+aiosqlite:///{usual}/prefect.db"'
    (usual / "profiles.toml").write_text(f'active = "mine"\n[profiles.mine]\n{profile}\n')
    before = {file: file.read_bytes() for file in usual.iterdir()}
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "XDG_"))}
    env["HOME"] = str(usual.parent)

    def python(*arguments, program=sys.executable, **more):
        done = subprocess.run([program, *arguments], env=env | more, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    with webhook() as hook:
        alerts, login = f'alerts.urls=["{hook.url}"]', {"PREFECT_API_AUTH_STRING": LOGIN}
        assert python("-c", FROM_PYTHON, small, alerts, program=COLD_PYTHON).split() == ["401", "403"]
        assert latest_selections(small) == PLANS
        with served(small, *NEVER, "--set", alerts, "--allow-host", "DARS.example", env=env | login) as serve:
            api = Api(serve.document["api"], auth=tuple(LOGIN.split(":")))
            assert_guarded(api, serve.document["ui"])
            (from_python,) = api.post("flow_runs/filter", flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}})
            assert re.fullmatch(r"small-\d{4}-\d\d-\d\d", from_python["name"])

            trigger = "deployment", "run", "dars-what-if/small", "--param", "tier=gold"
            python("-m", "prefect", *trigger, PREFECT_API_URL=api.url, PREFECT_HOME=str(tmp_path / "cli"), **login)
            assert "gold" in serve.line("(dars-what-if/small) failed")
            assert len(hook.alerts) == 1

            serve.child("dars_flows.server.process").kill()
            assert serve.stop() == 1
            assert "no longer answers" in serve.line("error:")
            assert [alert["title"] for alert in hook.alerts[1:]] == ["DARS small: serving has stopped"]

    assert {file: file.read_bytes() for file in usual.iterdir()} == before
    kept = [file for folder in (own, small) for file in folder.rglob("*") if file.is_file()]
    assert own / "prefect.db" in kept
    for secret in (SECRET, LOGIN.partition(":")[2]):
        assert secret not in serve.log.read_text() + json.dumps(serve.document)
        assert [file for file in kept if secret.encode() in file.read_bytes()] == []


def test_a_trigger_waits_while_the_servers_database_is_busy(prefect_api):
    api = Api(prefect_api)
    api.post("deployments/", name="busy", flow_id=api.post("flows/", name="busy")["id"], enforce_parameter_schema=False)
    database = Path(os.environ["PREFECT_HOME"]) / "prefect.db"
    with ThreadPoolExecutor() as pool, closing(sqlite3.connect(database, timeout=300)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        trigger = pool.submit(api.trigger, "busy/busy", tier="basic")
        wait([trigger], timeout=2)
        writer.rollback()
    assert api.runs("busy/busy", "SCHEDULED") == [trigger.result()]
    assert api.post("flow_runs/filter", flow_runs={"id": {"any_": [trigger.result()]}})[0]["parameters"] == {
        "tier": "basic"
    }


def test_the_prefect_yaml_deploys_to_a_process_pool_and_runs(small, prefect_api):
    def prefect(*arguments):
        command = [sys.executable, "-m", "prefect", "--no-prompt", *map(str, arguments)]
        env = os.environ | {"DARS_PROJECT": str(small)}
        done = subprocess.run(command, cwd=small, env=env, capture_output=True, text=True, timeout=600, check=False)
        assert done.returncode == 0, done.stdout + done.stderr

    api = Api(prefect_api)
    prefect("work-pool", "create", "dars", "--type", "process")
    prefect("deploy", "--prefect-file", DEPLOYMENTS / "prefect.yaml", "--all")
    assert api.deployment("dars-nightly/dars-schedule")["schedules"][0]["schedule"]["cron"] == "0 2 * * *"
    assert api.deployment("dars-what-if/dars")["parameters"] == api.deployment("dars-selection/dars")["parameters"]
    # At 02:00 its run would take the worker's only turn.
    httpx.delete(
        f"{api.url}/deployments/{api.deployment('dars-nightly/dars-schedule')['id']}", timeout=None
    ).raise_for_status()
    run = api.trigger("dars-nightly/dars")
    prefect("worker", "start", "--pool", "dars", "--limit", 1, "--run-once")
    assert api.outcome(run) == "COMPLETED"
    assert latest_selections(small) == PLANS
