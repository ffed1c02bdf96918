"""Whole runs: what DARS adds to Prefect's own start, and what a year of history adds to a night."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse.inventory import result_tables
from dars_tasks.warehouse.opening import open_warehouse
from dars_tasks.warehouse.publishing import publish
from tests.projects import COLD_DARS, backdated, copy_a_la_carte, without_server

from .measuring import alone, as_long, timed

NIGHTS = 365
TURNS = 5  # the last nights are real. They take turns with a first one, and the medians count.
DO_NOTHING = "from prefect import flow\n\n@flow\ndef nothing(): pass\n\nnothing()\n"


def start(data):
    """Each starts a temporary server on a database that exists already. They take turns, and the median counts."""
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        folder = Path(scratch)
        copy_a_la_carte(folder)
        (folder / "nothing.py").write_text(DO_NOTHING)
        env = without_server(folder / "prefect")  # importing dars_flows turned the telemetry off for both

        def seconds(*command):
            shutil.rmtree(folder / "out", ignore_errors=True)
            return timed(lambda: subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True))[0]

        turns = [(seconds(sys.executable, "nothing.py"), seconds(COLD_DARS, "run")) for _ in range(4)]
    yield as_long("`dars run` on the example", "A do-nothing flow", *map(median, zip(*turns[1:], strict=True)))


def history(data):
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        example, retail = Path(scratch, "example"), Path(scratch, "retail")
        copy_a_la_carte(example)
        retail.mkdir()
        for file in (data / "retail").iterdir():
            shutil.copyfile(file, retail / file.name)
        for name, folder in (("The example", example), ("`retail`", retail)):
            first, last, size = alone(_first_and_last_night, folder)
            work = f"{name} after {NIGHTS} nights, each with a new file and a new model"
            yield as_long(work, "Its first run", first, last, f"; results of {size / 1e6:,.0f} MB")


def _first_and_last_night(folder):
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    os.environ["PREFECT_LOGGING_LEVEL"] = "ERROR"
    os.environ.pop("PREFECT_API_URL", None)
    from dars_flows import nightly_flow
    from dars_flows.server import prefect_server

    sales = pl.read_csv(folder / load_project(folder).settings.sales.path, infer_schema=False)
    days = np.array_split(np.arange(sales.height), NIGHTS)

    def night(*new_days):
        for day in new_days:
            sales[days[day]].write_csv(folder / f"night-{day}.csv")
        return timed(nightly_flow, str(backdated(folder)), None, None, ["sales.path=night-*.csv"])[0]

    def first_night():
        shutil.rmtree(folder / "fresh", ignore_errors=True)
        return timed(nightly_flow, str(folder), str(folder / "fresh"))[0]

    with prefect_server():
        night(*range(NIGHTS - TURNS))  # also warms the imports
        _repeat_the_run(folder / "out")
        turns = [(first_night(), night(day)) for day in range(NIGHTS - TURNS, NIGHTS)]
    return *map(median, zip(*turns, strict=True)), (folder / "out" / "results.duckdb").stat().st_size


def _repeat_the_run(out):
    """Copies of the one stored run and its model stand in for the other nights."""
    with open_warehouse(out) as db:
        for table in result_tables(db):
            ids = [column for column in db.table(table).columns if column in ("run_id", "model_id", "model_run_id")]
            renumbered = ", ".join(f"night AS {column}" for column in ids)
            nights = f"range(2, {NIGHTS - TURNS + 1}) AS nights(night)"
            rows = f"SELECT t.* REPLACE ({renumbered}) FROM {table} t, {nights} ORDER BY night, t.rowid"
            db.execute(f"INSERT INTO {table} {rows}")
        publish(db, out)
