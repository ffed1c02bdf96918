"""The fault campaign: runs killed at random moments, each followed by a good run, with nothing lost.

A kill strikes the run's child process, its supervisor or both. Each round brings a sales file with one new customer,
which is deleted after the good run. So from then on only the warehouse has that customer, and the last plans must equal
those of a fresh project that is given every file.
"""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from dars_tasks.runs.command_output import run_plan_command
from dars_tasks.runs.supervision.child_process import ChildProcess
from dars_tasks.runs.supervision.supervisor import RunKilled, supervise
from dars_tasks.settings.loading import load_project
from tests.projects import backdated, copy_a_la_carte, is_alive, latest_selections, listening, night, query, wait_for
from tests.quick_start import warm_start
from tests.webhook import add_alerts, webhook

from .measuring import alone, row

KILLS = int(os.environ.get("DARS_KILLS", "100"))
EVERY_FLOW = 10  # one in so many is the Prefect flow, and the others the same run in plain Python
VICTIMS = ["child", "supervisor", "both"]  # in turn
KILLED = 9  # the exit status of a supervisor whose child was killed
APPENDED = ["sales.path=synthetic-*.csv", "sales.history=append"]
DIGESTS = """
SELECT run_id, sum(digest) FROM (
    SELECT run_id, hash(t) AS digest FROM runs t UNION ALL SELECT run_id, hash(t) FROM plans t
    UNION ALL SELECT run_id, hash(t) FROM plan_items t UNION ALL SELECT run_id, hash(t) FROM dependencies t
) GROUP BY run_id
"""


def campaign(data):
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        stages, alerts = alone(_under_a_server, Path(scratch))
    work = f"{stages.total()} runs killed at random moments, in {len(stages)} stages, each followed by a good run"
    yield row(work, "", None, None, f"Nothing lost; {alerts} alerts, one for each that had not finished")


def _under_a_server(scratch):
    os.environ |= {"PREFECT_HOME": str(scratch / "prefect"), "PREFECT_LOGGING_LEVEL": "ERROR"}
    for name in ("PREFECT_API_URL", "DARS_ALERT_URLS"):
        os.environ.pop(name, None)
    from dars_flows.server import prefect_server

    with prefect_server(port=0) as address, webhook() as hook:
        os.environ["PREFECT_API_URL"] = f"{address}/api"
        return _kill_and_recover(scratch / "killed", scratch / "spared", hook), len(hook.alerts)


def _kill_and_recover(project, spared, hook):
    for folder in (project, spared):
        copy_a_la_carte(folder)
    add_alerts(backdated(project), hook)
    header, sale = (project / load_project(project).settings.sales.path).read_text().splitlines()[:2]
    seconds = {flow: min(_run(project, flow)[0] for _ in range(2)) for flow in (True, False)}
    chance, stages = random.Random(0), Counter()
    while stages.total() < KILLS:
        history, told = dict(query(project, DIGESTS)), len(hook.alerts)
        last, plans = max(history), latest_selections(project)
        ((customers,),) = query(project, f"SELECT customers FROM runs WHERE run_id = {last}")
        for folder in (project, spared):
            (folder / f"synthetic-{last}.csv").write_text(f"{header}\nnew-{last},{sale.partition(',')[2]}\n")
            backdated(folder)

        flow = stages.total() % EVERY_FLOW == EVERY_FLOW - 1
        _, killed = _run(project, flow, chance.uniform(0, seconds[flow]), VICTIMS[stages.total() % len(VICTIMS)])
        assert history.items() <= dict(query(project, DIGESTS)).items()
        assert latest_selections(project).keys() == plans.keys()
        _run(project, False)
        (project / f"synthetic-{last}.csv").unlink()

        assert history.items() <= dict(query(project, DIGESTS)).items()
        struck, good = query(
            project, f"SELECT status, customers, stage FROM runs WHERE run_id > {last} ORDER BY run_id"
        )
        assert good[:2] == ("completed", customers + 1)
        assert len(hook.alerts) - told in ((1,) if struck[0] == "failed" else (0, killed))
        assert len(list((project / "out").iterdir())) == 4, list((project / "out").iterdir())
        if killed:
            stages[struck[2] or "after storing"] += 1
    night(spared, *APPENDED)
    values = "SELECT tier, method, round(overall_value, 9) FROM latest_plans ORDER BY ALL"
    assert (latest_selections(project), query(project, values)) == (latest_selections(spared), query(spared, values))
    return stages


def _run(project, flow, kill_after=None, victim="child"):
    """Run the night. Returns how long the work took, and whether the victim was killed before it ended."""
    listener, speaker = warm_start.FORKS.Pipe(duplex=False)
    process = warm_start.FORKS.Process(target=_night, args=(project, flow, speaker))
    process.start()
    speaker.close()
    listener.recv()
    start = time.monotonic()
    (child,) = psutil.Process(process.pid).children()
    worked = listener.poll(kill_after or 600)
    seconds = time.monotonic() - start
    if not worked:
        assert kill_after
        if victim in ("supervisor", "both"):
            process.kill()
        if victim in ("child", "both"):
            with suppress(psutil.NoSuchProcess):
                child.kill()
    process.join(600)
    wait_for(lambda: not is_alive(child), "the child to end", 60)
    assert process.exitcode == 0 or (not worked and process.exitcode in (KILLED, -signal.SIGKILL))
    return seconds, process.exitcode != 0


def _night(project, flow, speaker):
    from dars_flows import nightly_flow

    def tell_of_the_start(said):
        if said == "open the warehouse":
            speaker.send("begun")

    warm_start.fork_children_from_here()  # so that the kills strike the work, and not the loading of libraries
    try:
        with (
            ChildProcess() as child,
            listening(tell_of_the_start),
            supervise("full", project, None, APPENDED, child=child) as supervisor,
        ):
            if flow:
                nightly_flow(str(project), overrides=APPENDED)
            else:
                supervisor.run(partial(run_plan_command, project, None, APPENDED, None))
            speaker.send("done")
    except RunKilled:
        sys.exit(KILLED)
