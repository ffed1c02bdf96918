"""Unattended operation, against real Prefect servers on loopback."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import psutil

from tests.projects import DARS, PLANS, latest_selections, query, wait_for, without_server

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


class Api:
    def __init__(self, url):
        self.url = url

    def post(self, path, **body):
        return httpx.post(f"{self.url}/{path}", json=body, timeout=None).raise_for_status().json()

    def deployment(self, name):
        return httpx.get(f"{self.url}/deployments/name/{name}", timeout=None).raise_for_status().json()

    def trigger(self, name, **parameters):
        return self.post(f"deployments/{self.deployment(name)['id']}/create_flow_run", parameters=parameters)["id"]

    def state(self, run):
        return self.post("flow_runs/filter", flow_runs={"id": {"any_": [run]}})[0]["state_type"]

    def outcome(self, run):
        wait_for(lambda: self.state(run) in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED"), "the run to end")
        return self.state(run)

    def runs(self, name, state):
        ids = {"id": {"any_": [self.deployment(name)["id"]]}}
        runs = self.post("flow_runs/filter", deployments=ids, flow_runs={"state": {"type": {"any_": [state]}}})
        return [run["id"] for run in runs]


@contextmanager
def serving(project, home, cron, stop):
    settings = (project / "dars.toml").read_text().partition("[schedule]")[0]
    (project / "dars.toml").write_text(f'{settings}[schedule]\ncron = "{cron}"\ntimezone = "Asia/Tokyo"\n')
    env = without_server(home) | {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "3"}
    with psutil.Popen([DARS, "serve", project, "--json"], env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            document = ""
            while not document.endswith("\n}\n"):
                document += next(process.stdout)
            yield json.loads(document)
        finally:
            family = process.children(recursive=True)
            process.send_signal(stop)
            status = process.wait(120)
    assert status == 0
    assert [child for child in family if child.is_running() and child.status() != psutil.STATUS_ZOMBIE] == []


def test_serve_runs_the_schedule_and_triggers_and_makes_up_missed_nights_once(small, tmp_path):
    home, nightly = tmp_path / "prefect", "dars-nightly/small-schedule"
    with serving(small, home, "* * * * *", signal.SIGINT) as served:
        api = Api(served["api"])
        assert served["ui"].startswith("http://127.0.0.1:")
        assert "<html" in httpx.get(served["ui"], follow_redirects=True, timeout=None).text
        assert api.deployment(nightly)["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        assert api.outcome(api.trigger("dars-nightly/small")) == "COMPLETED"
        assert api.outcome(api.trigger("dars-selection/small")) == "COMPLETED"
        assert api.outcome(api.trigger("dars-what-if/small", tier="basic", include=["sync"], price=12)) == "COMPLETED"
        assert api.deployment("dars-what-if/small")["parameter_openapi_schema"]["required"] == ["tier"]
        wait_for(lambda: api.runs(nightly, "COMPLETED"), "a scheduled run")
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
    with serving(small, home, f"0 {half_a_day_away.hour} * * *", signal.SIGTERM) as served:
        api = Api(served["api"])
        assert sorted(map(api.outcome, missed)) == ["CANCELLED"] * (len(missed) - 1) + ["COMPLETED"]
        wait_for(lambda: api.runs(nightly, "SCHEDULED"), "the schedule to be live again")
        # Stop in the middle of a long run.
        long_run = api.trigger("dars-nightly/small", overrides=["stability.replicates=20000"])
        wait_for(lambda: api.state(long_run) == "RUNNING", "the long run to start")
    assert latest_selections(small) == PLANS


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
