"""Wherever a run is stuck, it ends with a row and an alert, and leaves the lock free and the last plans whole."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock

from dars_tasks.domain.runner import IN_TURN
from dars_tasks.runs.stored_run import recorded_run
from dars_tasks.runs.watching import TimedOut, supervision, watch
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse import recording
from tests.projects import PLANS, dars, latest_selections, listening, night, query, wait_for
from tests.runs.stuck_run import hang
from tests.webhook import titles, watched_night

ROOT = Path(__file__).parents[2]
SECOND = "SELECT status, stage, error LIKE '%timed out%', finished_at NOTNULL FROM runs WHERE run_id = 2"


@pytest.fixture
def run_out(monkeypatch):
    """Call it, and the time is up. So a test needs no guess at how long the run takes to get stuck."""
    late = threading.Event()
    monkeypatch.setattr(supervision, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 1e9 * late.is_set()))
    yield late
    late.clear()


def assert_ended(project, hook, stage, title="the run timed out"):
    assert query(project, SECOND) == [("failed", stage, "timed out" in title, True)]
    assert latest_selections(project) == PLANS
    with FileLock(project / "out" / ".lock", blocking=False):
        pass
    assert watched_night(project) == 3
    assert titles(hook) == [title]
    assert f"'{stage}'" in hook.alerts[0]["message"]


def spin(db):
    while True:
        pass


STUCK = {
    "python": spin,
    "native": lambda db: hang("native"),
    "read": lambda db: os.read(os.pipe()[0], 1),
    "query": lambda db: db.execute("SELECT max(hash(range)) FROM range(1000000000000000)").fetchall(),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", STUCK)
def test_stuck_in_a_stage(planned, hook, run_out, how):
    def work():
        with recorded_run(load_project(planned), "full", IN_TURN) as run:
            stuck = run.stage("select", STUCK[how])
            run_out.set()
            stuck(run.db)

    def call():
        with watch("full", planned) as watching:
            watching.call(work)

    with ThreadPoolExecutor() as elsewhere, pytest.raises(TimedOut, match="43200 seconds, at the stage 'select'"):
        elsewhere.submit(call).result()  # not in the main thread, where a signal could have helped
    run_out.clear()
    assert_ended(planned, hook, "select")


@pytest.mark.slow
@pytest.mark.parametrize("published", [False, True])
def test_a_run_that_wakes_up_after_its_time_stores_nothing(planned, hook, run_out, monkeypatch, published):
    wake, publish, stuck = threading.Lock(), recording.publish, []

    def slowly(*arguments):
        if published:
            publish(*arguments)
        stuck.append(threading.current_thread())
        run_out.set()
        with wake:
            publish(*arguments)

    with wake, monkeypatch.context() as patch, pytest.raises(TimedOut):
        patch.setattr(recording, "publish", slowly)
        watched_night(planned, "tiers.basic.price=12")
    stuck[0].join()
    run_out.clear()
    assert query(planned, "FROM plans WHERE run_id = 2") == []
    assert_ended(planned, hook, "store")


@pytest.mark.slow
def test_waiting_for_another_run_which_then_stores_the_row(planned, hook):
    with recorded_run(load_project(planned), "mining", IN_TURN), pytest.raises(TimedOut) as caught:
        watched_night(planned, "execution.timeout=3")
    assert re.search(rf"a mining run of DARS \(process {os.getpid()}\) since 20[-\d]+ [:\d]+ UTC", str(caught.value))
    assert query(planned, "SELECT stage, error FROM runs WHERE run_id = 3") == [
        ("open the warehouse", str(caught.value))
    ]
    assert titles(hook) == ["the run timed out"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says who holds a lock")
@pytest.mark.slow
def test_waiting_for_a_backup(planned, hook):
    (planned / "out" / ".holder").write_text('[1, "a run that was killed", 0]')
    with subprocess.Popen(["flock", planned / "out" / ".lock", "cat"], stdin=-1, stdout=-1, bufsize=0) as backup:
        backup.stdin.write(b"\n")
        backup.stdout.readline()
        with pytest.raises(TimedOut, match=rf"flock \(process {backup.pid}\), running since 20"):
            watched_night(planned, "execution.timeout=3")
    assert night(planned) == 3
    assert query(planned, SECOND) == [("failed", "open the warehouse", True, True)]
    assert titles(hook) == ["the run timed out"]


def stuck_run(*arguments):
    command = [sys.executable, "-m", "tests.runs.stuck_run", *map(str, arguments)]
    process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert process.stdout.readline() == "stuck\n"
    return process


@pytest.mark.slow
@pytest.mark.parametrize(("own", "status"), [(["own"], 1), ([], -signal.SIGKILL)])
def test_a_frozen_interpreter(planned, hook, own, status):
    process = stuck_run("frozen", planned, 10, *own)
    assert "timed out after 10 seconds" in process.communicate()[1]
    assert process.returncode == status
    assert_ended(planned, hook, "select")


@pytest.mark.slow
@pytest.mark.parametrize(("number", "told"), [(signal.SIGTERM, ["the run failed"]), (signal.SIGINT, [])])
def test_a_signal_ends_native_code_too(planned, hook, number, told):
    process = stuck_run("native", planned, 600, "own")
    process.send_signal(number)
    process.communicate()
    assert query(planned, SECOND) == [("failed", "select", False, True)]
    watched_night(planned)
    assert titles(hook) == told


@pytest.mark.parametrize("runner", ["local", "dask"])
def test_a_flow_that_waits_for_its_workers(planned, hook, flows, run_out, runner):
    before = set(threading.enumerate())
    with listening(lambda said: said.startswith("stability replicate 1 ") and run_out.set()), pytest.raises(TimedOut):
        flows.nightly_flow(str(planned), overrides=["stability.replicates=200", f"execution.runner={runner}"])
    run_out.clear()
    assert_ended(planned, hook, "stability")
    assert query(planned, "SELECT run_id FROM runs WHERE flow_run_id NOTNULL") == [(2,)]
    wait_for(lambda: all(thread.name != "dars-run" for thread in set(threading.enumerate()) - before), "the run's end")


def test_the_command_exits_with_status_1(planned, hook, prefect_api):
    with FileLock(planned / "out" / ".lock"):
        done = dars("run", planned, "--set", "execution.timeout=5")
    assert (done.returncode, "timed out after 5 seconds" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert titles(hook) == ["the run timed out"]
    assert night(planned) == 3
