"""Real processes, killed, starved of disk or crowded. The last good results must stay, and the next run succeed."""

import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.flows.faulty_run import arm
from tests.flows.serving import Api
from tests.projects import COLD_PYTHON, PLANS, ask_json, dars, latest_selections, query

STAGES = ["ingest", "validate", "resample", "find dependencies", "close influences", "select", "store"]


def faulty_run(fault, moment, project):
    added = project / "sales-2.csv"  # so that there is something to ingest
    added.write_text("customer,requirement\nbuyer0,sync\n")
    os.utime(added, (time.time() - 60,) * 2)
    return dars("run", project, "--set", "tiers.basic.price=12", in_child=partial(arm, fault, moment))


def assert_recovers(project, flows):
    run_id = flows.nightly_flow(str(project))
    assert latest_selections(project) == PLANS
    assert query(project, "SELECT DISTINCT run_id FROM latest_plans") == [(run_id,)]
    assert {file.name for file in (project / "out").iterdir()} <= {
        ".lock",
        "report.html",
        "results.duckdb",
        "warehouse.duckdb",
    }


@pytest.mark.parametrize("stage", STAGES)
def test_killed_at_a_stage(planned, flows, stage):
    assert faulty_run("kill all", stage, planned).returncode == -signal.SIGKILL
    assert latest_selections(planned) == PLANS
    assert_recovers(planned, flows)
    ((status, error),) = query(planned, "SELECT status, error FROM runs WHERE run_id = 2")
    assert status == "failed"
    assert f"'{stage}'" in error


def test_the_command_outlives_its_killed_child(planned, prefect_api):
    done = faulty_run("kill", "validate", planned)
    assert (done.returncode, "killed by signal 9" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    ((status, stage, flow_run),) = query(planned, "SELECT status, stage, flow_run_id FROM runs WHERE run_id = 2")
    assert (status, stage, Api(prefect_api).state(flow_run)) == ("failed", "validate", "FAILED")


@pytest.mark.parametrize(("moment", "published"), [("swap", 1), ("report", 2)])
def test_killed_once_the_run_is_stored(planned, flows, moment, published):
    assert faulty_run("kill all", moment, planned).returncode == -signal.SIGKILL
    assert query(planned, "SELECT run_id, count(*) FROM latest_plan_items GROUP BY run_id") == [(published, 24)]
    assert_recovers(planned, flows)
    assert query(planned, "SELECT count(*) FROM plan_items WHERE run_id = 2") == [(24,)]


@pytest.mark.parametrize("moment", ["reading", "store", "copy"])
def test_a_failed_write(planned, flows, moment):
    done = faulty_run("full", moment, planned)
    assert done.returncode == 1
    assert "free space" in done.stderr
    assert "Traceback" not in done.stderr
    assert latest_selections(planned) == PLANS
    assert_recovers(planned, flows)
    assert query(planned, "SELECT status, error NOTNULL FROM runs WHERE run_id = 2") == [("failed", True)]
    assert query(planned, "FROM plans WHERE run_id = 2") == []


def test_two_runs_at_once_take_turns(small, prefect_api):
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(dars, "run", small, "--set", "stability.replicates=5") for _ in range(2)]
    assert [run.result().returncode for run in runs] == [0, 0]
    first, second = query(small, "SELECT started_at, finished_at FROM runs WHERE status = 'completed' ORDER BY run_id")
    assert first[1] < second[0]
    assert latest_selections(small) == PLANS


@pytest.mark.parametrize("writes", [False, True])
def test_a_client_that_keeps_the_results_open(planned, flows, writes):
    client_code = f"""
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only={not writes})
if {writes}:
    db.execute("DELETE FROM plan_items")
print(flush=True)
sys.stdin.readline()
print(db.sql("SELECT max(run_id) FROM latest_plans").fetchall()[0][0])
"""
    command = [COLD_PYTHON, "-c", client_code, planned / "out" / "results.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:
        client.stdout.readline()
        assert ask_json(planned, "show")["run_id"] == 1
        assert_recovers(planned, flows)
        assert client.communicate("\n")[0] == "1\n"
    assert query(planned, "SELECT run_id, count(*) FROM plan_items GROUP BY ALL ORDER BY ALL") == [(1, 24), (2, 24)]
