"""A real process that is killed, or cannot write, leaves a warehouse from which the next night succeeds."""

import signal
import subprocess
import sys

import pytest

from tests.projects import COLD_PYTHON
from tests.shop import Shop, baskets

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

NIGHT = """
import os, resource, signal, sys
from pathlib import Path
from dars_tasks.runs.ingestion import ingest
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.connection import connect

def kill_before_the_entry_is_saved(frame, event, argument):
    if event == "call" and frame.f_code.co_name == "save" and "SalesStore" in frame.f_code.co_qualname:
        os.kill(os.getpid(), signal.SIGKILL)

project = load_project(sys.argv[1])
db = connect(project.folder / "warehouse.duckdb")
if sys.argv[2] == "kill":
    sys.setprofile(kill_before_the_entry_is_saved)
else:
    sys.dont_write_bytecode = True  # Python would leave cached modules cut short, for every later process
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
ingest(db, project)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "status"), [("kill", -getattr(signal, "SIGKILL", 9)), ("full disk", 1)])
def test_a_fault_while_a_file_is_stored_leaves_none_of_it(tmp_path, fault, status):
    shop = Shop(tmp_path, tmp_path / "warehouse.duckdb")
    shop.write("dars.toml", '[sales]\npath = "sales.csv"\nhistory = "append"\n')
    shop.sell("customer,requirement,quantity\nx,a,1\nx,b,1\n", history="append")
    shop.db.close()
    shop.write("sales.csv", "customer,requirement,quantity\n" + "x,c,1\nx,c,-1\n" * 5000 + "x,a,-1\nx,b,-0.5\n")

    assert subprocess.run([COLD_PYTHON, "-c", NIGHT, tmp_path, fault], capture_output=True).returncode == status

    shop = Shop(tmp_path, tmp_path / "warehouse.duckdb")
    assert shop.db.sql("SELECT count(*) FROM sales.records").fetchall() == [(2,)]
    assert baskets(shop.night(sales={"history": "append"})) == ["b"]
