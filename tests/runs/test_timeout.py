"""Wherever a run is stuck, it ends with a row and an alert, and leaves the lock free and the last plans whole."""

import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from filelock import FileLock

from dars_tasks.domain.findings import DarsError
from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.stored_run import recorded_run
from dars_tasks.runs.supervision import supervisor as supervisor_module
from dars_tasks.runs.supervision.supervisor import RunKilled, TimedOut, supervise
from dars_tasks.settings.loading import load_project
from tests.flows.serving import Api
from tests.projects import PLANS, dars, is_alive, latest_selections, listening, night, query, wait_for
from tests.quick_start import warm_start
from tests.quick_start.warm_programs import Process
from tests.runs.stuck_run import WAYS, stuck_in_a_stage, stuck_while_publishing
from tests.webhook import supervised_night, titles

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SECOND = "SELECT status, stage, error LIKE '%timed out%', finished_at NOTNULL FROM runs WHERE run_id = 2"


@contextmanager
def time_runs_out_at(words):
    """The time is up when the run says these words. So a test needs no guess at how long it takes to get stuck."""
    with listening(lambda said: None) as heard, pytest.MonkeyPatch.context() as patch:

        def clock():
            is_late = any(said.startswith(words) for said in heard)
            return time.monotonic() + (1e9 if is_late else 0)

        patch.setattr(supervisor_module, "time", SimpleNamespace(monotonic=clock))
        yield


def supervised(project, work):
    with supervise("full", project) as supervisor:
        return supervisor.run(work)


def workers_of(process):
    return [child for child in process.children() if "child_main" in " ".join(child.cmdline())]


def assert_ended(project, hook, stage):
    assert query(project, SECOND) == [("failed", stage, True, True)]
    assert latest_selections(project) == PLANS
    assert not psutil.pid_exists(warm_start.children[-1].pid)
    with FileLock(project / "out" / ".lock", blocking=False):
        pass
    assert supervised_night(project) == 3
    assert titles(hook) == ["the run timed out"]
    assert f"'{stage}'" in hook.alerts[0]["message"]


@pytest.mark.parametrize("how", WAYS)
def test_stuck_in_a_stage(planned, hook, how):
    with (
        time_runs_out_at("stuck"),
        ThreadPoolExecutor() as elsewhere,  # not in the main thread, where a signal could have helped
        pytest.raises(TimedOut, match="43200 seconds, at the stage 'select'"),
    ):
        elsewhere.submit(supervised, planned, partial(stuck_in_a_stage, planned, how)).result()
    assert_ended(planned, hook, "select")


@pytest.mark.parametrize("after_the_swap", [False, True])
def test_a_run_that_times_out_while_it_publishes_leaves_no_plans(planned, hook, after_the_swap):
    with time_runs_out_at("stuck"), pytest.raises(TimedOut):
        supervised(planned, partial(stuck_while_publishing, planned, after_the_swap))
    assert query(planned, "FROM plans WHERE run_id = 2") == []
    assert_ended(planned, hook, "store")


def test_waiting_for_another_run_which_then_stores_the_row(planned, hook):
    with (
        recorded_run(load_project(planned), "mining", SERIAL),
        time_runs_out_at("waiting"),
        pytest.raises(TimedOut) as caught,
    ):
        supervised_night(planned)
    assert re.search(rf"a mining run of DARS \(process {os.getpid()}\) since 20[-\d]+ [:\d]+ UTC", str(caught.value))
    assert query(planned, "SELECT stage, error FROM runs WHERE run_id = 3") == [
        ("open the warehouse", str(caught.value))
    ]
    assert titles(hook) == ["the run timed out"]


def test_waiting_for_another_program_and_the_next_run_stores_the_row(planned, hook):
    with FileLock(planned / "out" / ".lock"), time_runs_out_at("waiting"), pytest.raises(TimedOut, match="another pro"):
        supervised_night(planned)
    assert night(planned) == 3
    assert query(planned, SECOND) == [("failed", "open the warehouse", True, True)]
    assert titles(hook) == ["the run timed out"]


def test_a_project_that_moves_while_its_run_waits_is_not_made_again(planned, hook):
    def move(said):
        if said.startswith("waiting"):
            planned.rename(planned.with_name("moved"))

    with FileLock(planned / "out" / ".lock"), listening(move), pytest.raises(DarsError, match="was moved"):
        supervised_night(planned)
    assert (planned.exists(), titles(hook)) == (False, ["the run failed"])


def test_a_killed_child_is_stored_and_announced_at_once(planned, hook):
    with listening(lambda said: warm_start.children[-1].kill()), pytest.raises(RunKilled, match="signal 9"):
        supervised(planned, partial(stuck_in_a_stage, planned, "native"))
    assert query(planned, SECOND) == [("failed", "select", False, False)]
    assert titles(hook) == ["the run was killed"]


@pytest.mark.parametrize(
    ("number", "how", "told"),
    [
        (signal.SIGTERM, "frozen", ["the run failed"]),
        (signal.SIGINT, "frozen", []),
        (signal.SIGKILL, "native", ["the run was killed"]),
    ],
)
def test_a_signal_to_the_supervisor_ends_native_code_too(planned, hook, number, how, told):
    command = [sys.executable, "-m", "tests.runs.stuck_run", how, planned]
    with Process(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout.readline() == "stuck\n"
        (worker,) = workers_of(process)
        process.send_signal(number)
    wait_for(lambda: not is_alive(worker), "the child to end", 60)
    was_killed = number == signal.SIGKILL
    if not was_killed:
        assert query(planned, SECOND) == [("failed", "select", False, True)]
    supervised_night(planned)
    assert query(planned, SECOND) == [("failed", "select", False, not was_killed)]
    assert titles(hook) == told


@pytest.mark.parametrize("runner", ["local", "dask"])
def test_a_flow_that_waits_for_its_workers_raises_in_its_caller(planned, hook, flows, prefect_api, runner):
    family = []

    def note_family(said):
        if said.startswith("stability replicate 1 "):
            worker = psutil.Process(warm_start.children[-1].pid)
            family.extend([worker, *worker.children(recursive=True)])

    overrides = ["stability.replicates=12", f"execution.runner={runner}"]
    with time_runs_out_at("stability replicate 1 "), listening(note_family), pytest.raises(TimedOut):
        flows.nightly_flow(str(planned), overrides=overrides)
    assert_ended(planned, hook, "stability")
    ((run_id, flow_run),) = query(planned, "SELECT run_id, flow_run_id FROM runs WHERE flow_run_id NOTNULL")
    assert (run_id, Api(prefect_api).state(flow_run)) == (2, "FAILED")
    assert len(family) >= (3 if runner == "dask" else 1)
    wait_for(lambda: not any(map(is_alive, family)), "the workers to end", 60)


def test_the_command_exits_with_status_1(planned, hook, prefect_api):
    with FileLock(planned / "out" / ".lock"):
        done = dars("run", planned, "--set", "execution.timeout=2")
    assert (done.returncode, "timed out after 2 seconds" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert titles(hook) == ["the run timed out"]
    assert night(planned) == 3
