"""`dars plan` stores what `dars run` does, and loads only what it needs."""

import json
import os
import shutil

import duckdb
import pytest

from dars_tasks.domain.runner import Runner
from dars_tasks.runs.new_project import copy_example
from dars_tasks.runs.pipelines import quick_run
from dars_tasks.settings.loading import load_project
from tests.projects import PLANS, backdated, cold_dars, dars, latest_selections, night, query

PER_RUN = {"started_at", "finished_at", "flow_run_id", "seconds"}


def everything(project):
    with duckdb.connect(str(project / "out" / "results.duckdb"), read_only=True) as db:
        tables = {name: db.table(name) for (name,) in db.sql("SHOW TABLES").fetchall()}
        kept = {
            name: [f'"{column}"' for column in table.columns if column not in PER_RUN] for name, table in tables.items()
        }
        return {name: db.sql(f"SELECT {', '.join(kept[name])} FROM {name} ORDER BY ALL").fetchall() for name in tables}


def imports(*arguments):
    done = cold_dars(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [["dependencies.switching=false"], [], ["dependencies.measure=eells", "resampling.mode=always"]]
)
def test_what_is_unchanged_is_not_mined_again_and_gives_the_same(settings, tmp_path):
    copy_example("saas", quick := tmp_path / "quick")
    night(backdated(quick), *settings)
    thorough, said = shutil.copytree(quick, tmp_path / "thorough"), []
    night(thorough, *settings, "tiers.team.price=90")
    quick_run(load_project(quick, None, [*settings, "tiers.team.price=90"]), None, Runner(said.append))
    assert "count pairs" not in said
    assert everything(quick) == everything(thorough)
    assert query(quick, "SELECT model_id, model_run_id FROM runs ORDER BY run_id") == [(1, 1), (1, 2)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "settings"),
    [
        ("sales.csv", "newcomer,sync\n", []),
        ("requirements.csv", "extra,Extra,2\n", []),
        ("stated.csv", "requirement,depends_on,strength\nsync,api,0.1\n", ["dependencies.path=stated.csv"]),
        ("needs.csv", "rule,requirement,others\nrequires,sync,api\n", ["rules.path=needs.csv"]),
        ("notes.txt", "", ["dependencies.confidence=0.9"]),
        ("notes.txt", "", ["resampling.seed=1"]),
    ],
)
def test_what_has_changed_is_mined_again(planned, file, text, settings):
    with (planned / file).open("a") as opened:
        opened.write(text)
    said = []
    quick_run(load_project(backdated(planned), None, settings), None, Runner(said.append))
    assert "count pairs" in said
