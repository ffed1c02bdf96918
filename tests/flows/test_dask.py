import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from dars_tasks.runs.new_project import copy_example
from tests.mining.shops import simulate_shop
from tests.projects import PLANS, backdated, copy_a_la_carte, dars, latest_selections, listening, query, wait_for

WORK = ["sweep.steps=30", "stability.replicates=8"]


@pytest.fixture
def cluster(tmp_path, prefect_api):
    """A scheduler and two workers, each a process of its own, in a folder that holds nothing of the project."""
    folder = tmp_path / "cluster"
    folder.mkdir()
    with ExitStack() as stack:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                "--host",
                "127.0.0.1",
                "--scheduler-file",
                "scheduler.json",
            ]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder) for _ in range(2)]
        wait_for((folder / "scheduler.json").exists, "the scheduler")
        with Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield client, workers


def rows(project, table, run_id):
    columns = "run_id, seconds" if table == "plans" else "run_id"
    found = query(project, f"SELECT * EXCLUDE ({columns}) FROM {table} WHERE run_id = {run_id} ORDER BY ALL")
    assert found
    return found


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(cluster, flows, saas, tmp_path):
    client, (doomed, _) = cluster
    project = copy_a_la_carte(tmp_path / "project")
    on_dask = ["execution.runner=dask", f"execution.address={client.scheduler.address}"]
    busy_workers = []

    def kill_a_worker(message):
        if message.startswith("stability replicate 1 "):
            wait_for(lambda: all(client.processing().values()), "both workers to have work", 60)
            busy_workers.extend(client.processing())
            doomed.kill()

    local = flows.nightly_flow(str(project), overrides=WORK)
    with listening(kill_a_worker):
        spread = flows.nightly_flow(str(project), overrides=[*WORK, *on_dask])
    assert (len(busy_workers), len(client.nthreads())) == (2, 1)
    for table in ("plans", "plan_items", "stability"):
        assert rows(project, table, spread) == rows(project, table, local)

    local, spread = (flows.backtest_flow(str(project), overrides=runner, splits=2) for runner in ([], on_dask))
    assert rows(project, "backtests", spread) == rows(project, "backtests", local)

    copy_example("saas", with_accounts := tmp_path / "with-accounts")
    run_id = flows.nightly_flow(str(backdated(with_accounts)), overrides=[*on_dask, "stability.replicates=1"])
    for table in ("dependencies", "plan_items", "revenue"):
        assert rows(with_accounts, table, run_id) == rows(saas, table, 1)
    assert len(rows(with_accounts, "stability", run_id)) == 3 * 25


def test_dated_sales_give_the_local_results_on_a_cluster(cluster, flows, tmp_path):
    shop = simulate_shop("links", 0, orders=3_000, customers=500, items=12, pairs=4)
    shop.sales().write_csv(tmp_path / "sales.csv")
    shop.requirements().write_csv(tmp_path / "requirements.csv")
    (tmp_path / "dars.toml").write_text(
        'sales.path = "sales.csv"\ntiers = [{name = "one", price = 12}]\n'
        "demand.on_sale = true\nstability.replicates = 2\n"
        'dependencies = {measure = "lost_buyers", within = "orders", own_part = true, track_record = true}\n'
    )
    project = str(backdated(tmp_path))
    runners = ([], ["execution.runner=dask", f"execution.address={cluster[0].scheduler.address}"])
    local, spread = (flows.nightly_flow(project, overrides=runner) for runner in runners)
    for table in ("plan_items", "stability", "track_record", "track_events"):
        assert rows(tmp_path, table, spread) == rows(tmp_path, table, local)
    local, spread = (flows.backtest_flow(project, overrides=runner, splits=2, forward=True) for runner in runners)
    assert rows(tmp_path, "forward_backtests", spread) == rows(tmp_path, "forward_backtests", local)


def test_without_an_address_a_local_cluster_starts(small, prefect_api):
    done = dars("run", small, "--set", "execution.runner=dask")
    assert done.returncode == 0, done.stderr
    assert "starting a local Dask cluster" in done.stderr
    assert [line for line in done.stderr.splitlines() if not line.startswith(("... ", "warning: "))] == []
    assert latest_selections(small) == PLANS
