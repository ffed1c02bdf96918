"""How served runs end, and whose deployments they are, on a team's server."""

import re
import signal

import pytest
from filelock import FileLock

from dars_tasks import InputError
from dars_tasks.settings.loading import load_project
from tests.flows.serving import NEVER, Api, served
from tests.projects import PLANS, dars, latest_selections, query, wait_for, write_small_project
from tests.webhook import add_alerts, webhook

RUN_PROCESS = "dars_flows.serving.run_process"


def test_a_project_never_takes_the_deployments_of_another_unless_told_to(tmp_path, prefect_api):
    from dars_flows.serving.deployments import register

    def register_as(name, folder, replace=False):
        return set(register(load_project(folder), name, [], replace=replace))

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
            second = dars("serve", project)
            assert (second.returncode, "--name" in second.stderr) == (2, True)

            cancelled = under_way()
            assert re.search(r" ends-\d{4}-\d\d-\d\d \(dars-nightly/ends-schedule\) started$", serve.line("started"))
            api.post(f"flow_runs/{cancelled}/set_state", state={"type": "CANCELLING"})
            serve.line("cancelled")
            assert (api.state(cancelled), hook.alerts) == ("CANCELLED", [])

            killed = api.trigger(nightly)
            serve.line("started")
            wait_for(lambda: any(RUN_PROCESS in child.cmdline() for child in serve.process.children()), "its process")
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
