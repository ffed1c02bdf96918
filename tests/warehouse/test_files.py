"""Who may read the files of the output folder, and what clients leave there."""

import os
import subprocess

import duckdb
import pytest

from dars_tasks.warehouse.opening import open_warehouse
from tests.projects import COLD_PYTHON, PLANS, ask_json, latest_selections, night

LATE_WRITER = """
import duckdb, os, sys
db = duckdb.connect(sys.argv[1])
print(flush=True)
input()
db.execute("CREATE TABLE mine AS FROM latest_plans")
os._exit(0)
"""


@pytest.fixture
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def modes(out):
    return {file.name: file.stat().st_mode & 0o777 for file in out.iterdir() if not file.name.startswith(".")}


@pytest.mark.slow
def test_all_that_may_hold_customers_is_private_and_the_results_are_not(small, usual_umask, new_files):
    night(small)
    night(small)
    shared = {"results.duckdb": 0o644, "report.html": 0o644, "warehouse.duckdb": 0o600}
    assert modes(small / "out") == shared
    with open_warehouse(small / "out") as db:
        db.execute("CREATE TABLE sales.large (text VARCHAR)")
        for _ in range(3):  # past the size at which DuckDB would start a new log
            db.execute("INSERT INTO sales.large SELECT repeat(md5(range::VARCHAR), 10) FROM range(40000)")
        db.execute(
            "SET memory_limit = '20MB'; CREATE TEMP TABLE spilled AS SELECT md5(range::VARCHAR) FROM range(1000000)"
        )
        assert any((small / "out" / "warehouse.duckdb.tmp").iterdir())
        assert (small / "out" / "warehouse.duckdb.wal").stat().st_size
        assert modes(small / "out") == shared | {"warehouse.duckdb.wal": 0o600, "warehouse.duckdb.tmp": 0o700}
        db.execute("RESET memory_limit")
    assert modes(small / "out") == shared


@pytest.mark.slow
@pytest.mark.parametrize("command", ["show", "run"])
def test_the_log_of_a_client_that_wrote_to_the_replaced_results(planned, command):
    arguments = [COLD_PYTHON, "-c", LATE_WRITER, planned / "out" / "results.duckdb"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        night(planned)
        client.communicate(b"\n")
    with pytest.raises(duckdb.Error, match="WAL"):
        latest_selections(planned)
    assert ask_json(planned, "show")["run_id"] == 2 if command == "show" else night(planned) == 3
    assert latest_selections(planned) == PLANS
