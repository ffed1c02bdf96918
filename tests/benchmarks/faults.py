"""The fault campaign: runs killed at random moments, each followed by a good run, with nothing lost.

Each round brings a sales file with one new customer, which is deleted after the good run. So from then on only the
warehouse has that customer, and the last plans must equal those of a fresh project that is given every file.
"""

import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

from dars_tasks.runs.starting import copy_example
from dars_tasks.runs.watching import watch
from dars_tasks.settings.loading import load_project
from tests.projects import backdated, latest_selections, night, query
from tests.webhook import add_alerts, webhook

from .measuring import alone, row

KILLS = int(os.environ.get("DARS_KILLS", "100"))
EVERY_FLOW = 10  # one in so many is the Prefect flow, and the others the same run in plain Python
APPENDED = ["sales.path=synthetic-*.csv", "sales.history=append"]
# Forked from a process that has imported these and used none, a run starts at once and inherits no thread.
LIBRARIES = [__name__, "dars_flows.pipeline", "dars_tasks.validation.expectations"]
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
        copy_example("saas", folder)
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
        _, killed = _run(project, flow, chance.uniform(0, seconds[flow]))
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


def _run(project, flow, kill_after=None):
    """How long it took from reaching the project, and whether it was killed."""
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(LIBRARIES)
    listener, speaker = forks.Pipe(duplex=False)
    process = forks.Process(target=_night, args=(project, flow, speaker))
    process.start()
    speaker.close()
    listener.recv()
    start = time.monotonic()
    process.join(kill_after or 600)
    process.kill()
    process.join()
    assert process.exitcode == 0 or (kill_after and process.exitcode < 0)
    return time.monotonic() - start, process.exitcode != 0


def _night(project, flow, speaker):
    from dars_flows import nightly_flow

    with watch("full", project, None, APPENDED, own_process=True) as watching:
        speaker.send("begun")
        if flow:
            nightly_flow(str(project), overrides=APPENDED)
        else:
            watching.call(lambda: night(project, *APPENDED))
