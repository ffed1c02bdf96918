"""How served runs end, and whose deployments they are, on a team's server."""

import os
import re
import signal
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from filelock import FileLock

from dars_tasks import InputError
from dars_tasks.settings.loading import load_project
from tests.flows.serving import NEVER, Api, served
from tests.projects import PLANS, dars, latest_selections, query, wait_for, write_small_project
from tests.webhook import SECRET, add_alerts, titles, webhook

RUN_PROCESS = "child_main"


def test_a_project_never_takes_the_deployments_of_another_unless_told_to(tmp_path, prefect_api):
    from dars_flows.serving.deployments import register

    def register_as(name, folder, replace=False):
        return set(register(load_project(folder), name, replace=replace, since=datetime.now(UTC)))

    api = Api(prefect_api)
    first, second = (write_small_project(tmp_path / team / "twin") for team in "ab")
    (tmp_path / "link").symlink_to(first)
    ids = register_as("twin", first)
    assert register_as("twin", tmp_path / "link") == register_as("twin", first) == ids
    queued = api.trigger("dars-nightly/twin")
    for name in ("twin", "twin-schedule"):
        with pytest.raises(InputError, match=f"belongs to {re.escape(str(first))}.*--name"):
            register_as(name, second)
    assert api.deployment("dars-nightly/twin-schedule")["parameters"]["project"] == str(first / "dars.toml")
    assert register_as("other-twin", second).isdisjoint(ids)
    assert api.state(queued) == "SCHEDULED"

    assert register_as("twin", second, replace=True) == ids
    assert api.deployment("dars-what-if/twin")["parameters"]["project"] == str(second / "dars.toml")
    assert api.state(queued) == "CANCELLED"


def test_every_served_run_ends_in_plans_or_in_a_row_and_at_most_one_alert(tmp_path, prefect_api):
    project, api, nightly = write_small_project(tmp_path / "ends"), Api(prefect_api), "dars-nightly/ends-schedule"
    (project / "out").mkdir()

    def under_way():
        run = api.trigger(nightly)
        wait_for(lambda: api.state(run) == "RUNNING", "the run to start")
        return run

    with webhook() as hook, FileLock(project / "out" / ".lock") as lock:  # so that no run ends by itself
        add_alerts(project, hook)
        with served(project, *NEVER) as serve:
            cancelled = under_way()
            # However it names the server, and whichever home or output folder it has.
            elsewhere = {"PREFECT_API_URL": prefect_api.replace("127.0.0.1", "localhost")}
            other_home = elsewhere | {"PREFECT_HOME": str(tmp_path / "home")}
            other_out = "--out", tmp_path / "other"
            for environment, options in [(elsewhere, other_out), (other_home, ()), (other_home, other_out)]:
                second = dars("serve", project, *options, env=os.environ | environment)
                assert (second.returncode, "--name" in second.stderr) == (2, True)
            assert api.state(cancelled) == "RUNNING"

            assert re.search(r" ends-\d{4}-\d\d-\d\d \(dars-nightly/ends-schedule\) started$", serve.line("started"))
            api.post(f"flow_runs/{cancelled}/set_state", state={"type": "CANCELLING"})
            serve.line("cancelled")
            assert (api.state(cancelled), hook.alerts) == ("CANCELLED", [])

            killed = api.trigger(nightly)
            serve.line("started")
            wait_for(
                lambda: any(RUN_PROCESS in str(child.cmdline()) for child in serve.process.children()), "its process"
            )
            serve.child(RUN_PROCESS).kill()
            assert "killed by signal 9" in serve.line("crashed")
            assert (api.state(killed), len(hook.alerts)) == ("CRASHED", 1)

            settings = (project / "dars.toml").read_text()
            (project / "dars.toml").write_text("[broken")
            broken = api.trigger(nightly)
            assert "not valid TOML" in serve.line("failed")
            assert (api.state(broken), len(hook.alerts)) == ("FAILED", 2)
            (project / "dars.toml").write_text(settings)

            abandoned = under_way()
            serve.stop(signal.SIGKILL)
            assert (api.state(abandoned), len(hook.alerts)) == ("RUNNING", 2)

        with served(project, *NEVER) as serve:
            serve.line("crashed")
            assert (api.state(abandoned), len(hook.alerts)) == ("CRASHED", 3)
            (interrupted,) = wait_for(lambda: api.runs(nightly, "RUNNING"), "the night to be run again")
            assert serve.stop(signal.SIGTERM) == 0
            assert api.run(interrupted)["state_name"] == "Interrupted"

        lock.release()
        with served(project, *NEVER) as serve:
            serve.line("completed")
            assert serve.stop(signal.SIGINT) == 0
        assert len(hook.alerts) == 3

    assert latest_selections(project) == PLANS
    (made_up,) = api.runs(nightly, "COMPLETED")
    rows = query(project, "SELECT flow_run_id, coalesce(error, status) FROM runs")
    expected = {
        cancelled: "cancelled in Prefect",
        killed: "killed by signal 9",
        broken: "not valid TOML",
        abandoned: "killed",
        interrupted: "dars serve was stopped",
        made_up: "completed",
    }
    assert sorted(run for run, _ in rows) == sorted(expected)
    assert [(run, text) for run, text in rows if expected[run] not in text] == []


def test_a_night_that_falls_due_while_serve_starts_is_not_lost(tmp_path, prefect_api):
    from dars_flows.serving.deployments import register

    night = (datetime.now(UTC) - timedelta(minutes=1)).replace(second=0, microsecond=0)
    project = load_project(write_small_project(tmp_path / "due"), None, [f"schedule.cron={night:%M %H} * * *"])
    register(project, "due", replace=False, since=night - timedelta(seconds=2))
    api = Api(prefect_api)
    runs = [api.run(run) for run in api.runs("dars-nightly/due-schedule", "SCHEDULED")]
    assert [datetime.fromisoformat(run["expected_start_time"]) for run in runs].count(night) == 1


def test_triggers_add_to_what_serve_was_given_and_fail_in_their_own_folder(tmp_path, prefect_api):
    project, api, nightly = write_small_project(tmp_path / "adds"), Api(prefect_api), "dars-nightly/adds"
    prices = "--set", "tiers.basic.price=12", "--set", "tiers.plus.price=12"
    with webhook() as hook, served(project, *NEVER, *prices, "--set", f'alerts.urls=["{hook.url}"]', "-v") as serve:
        api.trigger(nightly, overrides=["tiers.plus.price=21"])
        serve.line("completed after")
        assert latest_selections(project) == {"basic": ["sync", "api"], "plus": ["sync", "api", "themes", "export"]}

        retried = api.trigger(nightly, out=str(tmp_path / "out"), overrides=["sales.path=gone.csv"])
        assert "gone.csv" in serve.line("failed after")
        assert titles(hook) == ["the run failed"]

        api.post(f"flow_runs/{retried}/set_state", state={"type": "SCHEDULED", "name": "AwaitingRetry"})
        serve.line(") started")
        wait_for(lambda: any(RUN_PROCESS in str(child.cmdline()) for child in serve.process.children()), "its process")
        serve.child(RUN_PROCESS).kill()
        assert "signal 9" in serve.line("crashed:")
        assert titles(hook) == ["the run failed", "the run was killed"]
        rows = query(tmp_path, "SELECT flow_run_id, error LIKE '%signal 9%' FROM runs ORDER BY run_id")
        assert rows == [(retried, False), (retried, True)]
        assert query(project, "SELECT status FROM runs") == [("completed",)]

        deployment = api.deployment(nightly)["id"]
        bad = {"parameters": {"as_of": "yesterday"}, "enforce_parameter_schema": False}
        api.post(f"deployments/{deployment}/create_flow_run", **bad)
        assert "as_of" in serve.line("failed after")
        assert len(hook.alerts) == 3
        assert SECRET not in serve.log.read_text()


@pytest.mark.parametrize("event", ["deleted", "gone"])
def test_serving_stops_with_an_alert_when_there_is_nothing_left_to_serve(tmp_path, prefect_api, event):
    project, api = write_small_project(tmp_path / event), Api(prefect_api)
    with webhook() as hook:
        add_alerts(project, hook)
        with served(project, *NEVER) as serve:
            schedule = api.deployment(f"dars-nightly/{event}-schedule")["id"]
            api.post(f"deployments/{schedule}/pause_deployment")
            serve.line("The schedule is paused")
            if event == "deleted":
                httpx.delete(f"{prefect_api}/deployments/{schedule}", timeout=None).raise_for_status()
            else:
                project.rename(tmp_path / "new-place")
                api.trigger("dars-nightly/gone")
            assert serve.stop() == 1
            assert event in serve.line("error:")
    assert titles(hook)[-1] == "serving has stopped"
    assert project.exists() == (event == "deleted")
