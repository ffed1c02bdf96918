"""`dars plan` stores what `dars run` does, and loads only what it needs."""

import json
import os
import shutil

import duckdb
import pytest

from tests.projects import PLANS, dars, latest_selections, night, query

PER_RUN = {"started_at", "finished_at", "flow_run_id", "seconds"}


def everything(project):
    with duckdb.connect(str(project / "out" / "results.duckdb"), read_only=True) as db:
        tables = {name: db.table(name) for (name,) in db.sql("SHOW TABLES").fetchall()}
        kept = {
            name: [f'"{column}"' for column in table.columns if column not in PER_RUN] for name, table in tables.items()
        }
        return {name: db.sql(f"SELECT {', '.join(kept[name])} FROM {name} ORDER BY ALL").fetchall() for name in tables}


def imports(*arguments):
    done = dars(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    return done, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_it_stores_the_same_as_the_flow(small, flows, tmp_path):
    (small / "today.csv").write_text("tier,requirement\nbasic,sync\n")
    twin = shutil.copytree(small, tmp_path / "twin")
    overrides = ["today.path=today.csv", "stability.replicates=2"]
    flows.nightly_flow(str(twin), overrides=overrides)
    done, loaded = imports("plan", small, "--json", *(f"--set={override}" for override in overrides))
    assert json.loads(done.stdout)["status"] == "completed"
    assert "great_expectations" in loaded
    assert "prefect" not in loaded
    assert latest_selections(small) == PLANS
    assert everything(small) == everything(twin)
    assert (small / "out" / "report.html").exists()


@pytest.mark.slow
def test_only_new_values_need_great_expectations(small):
    with (small / "sales.csv").open("a") as file:
        file.write(",sync\n")
    night(small, "sales.settle_seconds=0")
    done, loaded = imports("plan", small, "--set", "tiers.basic.price=12")
    assert done.returncode == 0
    assert "great_expectations" not in loaded
    assert latest_selections(small)["basic"] == ["sync", "api"]
    assert query(small, "SELECT count FROM latest_findings WHERE check_name = 'set_aside.no_customer'") == [(1,)]

    # A value that passed as one requirement's id is no licence to repeat it.
    with (small / "requirements.csv").open("a") as file:
        file.write("api,API,2\n")
    done = dars("plan", small)
    assert done.returncode == 2
    assert "line 6: The id 'api' is a duplicate" in done.stderr
