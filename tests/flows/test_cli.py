import json
import os
import signal
import sqlite3
import subprocess
from contextlib import closing

import psutil
import pytest

from dars_tasks import InputError
from tests.projects import ask, ask_json, cold_dars, dars, latest_selections, query, wait_for, warm_dars, without_server
from tests.quick_start.warm_programs import Process


@pytest.mark.slow
def test_a_newcomers_first_run_needs_no_set_up(tmp_path):
    env = without_server(tmp_path / "prefect")
    assert dars("init", "demo", cwd=tmp_path).returncode == 0
    done = cold_dars("run", "demo", cwd=tmp_path, env=env)
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("starter", "Live chat", "sbk", "Lost", "report.html"))
    assert [line for line in done.stderr.splitlines() if not line.startswith(("... ", "warning: "))] == []
    with closing(sqlite3.connect(tmp_path / "prefect" / "prefect.db")) as prefect:
        assert ("report",) in prefect.execute("SELECT name FROM task_run WHERE state_type = 'COMPLETED'").fetchall()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 1), (signal.SIGTERM, 1)]
)
def test_the_temporary_server_ends_with_the_run(small, tmp_path_factory, stop, status):
    env = without_server(tmp_path_factory.getbasetemp() / "shared-prefect")
    command = [warm_dars(), "run", small, "--set", "stability.replicates=3000"]
    with Process(command, env=env, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if "replicate 2 " in line)
        (server,) = [child for child in run.children() if "dars_flows.server.process" in child.cmdline()]
        run.send_signal(stop)
        assert "Traceback" not in run.stderr.read()
        assert run.wait() == status
    wait_for(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE, "the server to end", 60)


@pytest.mark.slow
def test_a_run_whose_reader_goes_away_ends(small):
    command = [warm_dars(), "plan", small, "--set", "stability.replicates=20000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if "replicate 2 " in line)
        run.stderr.close()
        assert run.wait() == 1
    assert query(small, "SELECT status, stage FROM runs") == [("failed", "stability")]


def test_a_tier_without_a_plan_exits_with_3_and_the_others_are_stored(small, prefect_api, tmp_path):
    done = dars("run", small, "--out", tmp_path / "out", "--json", "--set", 'tiers.basic.include=["sync", "api"]')
    assert done.returncode == 3
    basic = json.loads(done.stdout)["plans"][0]
    assert basic["status"] == "infeasible"
    assert "least cap that would work is 12" in basic["reason"]
    assert latest_selections(tmp_path) == {"plus": ["sync", "api"]}
    assert not (small / "out").exists()


def test_bad_input_exits_with_2_and_lists_everything(small, prefect_api):
    (small / "requirements.csv").write_text("id,value\nsync,-1\napi,2\napi,3\n")
    done = dars("run", small)
    assert done.returncode == 2
    assert "line 2" in done.stderr
    assert "line 4" in done.stderr
    assert "Run 1 failed at the stage 'validate'" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_check_prints_buyers_and_writes_nothing(small):
    with (small / "sales.csv").open("a") as file:
        file.write(",sync\n")
    before = sorted(small.iterdir())
    checked = json.loads(dars("check", small, "--json", "--set-aside").stdout)
    assert [row["buyers"] for row in checked["requirements"]] == [60, 40, 50, 20]
    assert [row["line"] for row in checked["set_aside"]] == [len((small / "sales.csv").read_text().splitlines())]
    assert sorted(small.iterdir()) == before


@pytest.mark.slow
def test_commands_that_only_read_import_neither_prefect_nor_great_expectations(planned):
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for command in (["--help"], ["show"], ["sql", "FROM runs"], ["diff", 1, 1], ["what-if", "basic"], ["export"]):
        done = cold_dars(*command, cwd=planned, env=env)
        imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert done.returncode == 0
        assert "typer" in imported
        assert not {"prefect", "great_expectations"} & imported


def test_sql_formats(saas):
    sql = "SELECT 'a,b' AS text, 1.5 AS number, NULL AS nothing, 'inf'::DOUBLE AS odds, DATE '2026-01-02' AS day"
    assert ask(saas, "sql", sql, "--format", "csv").splitlines() == [
        "text,number,nothing,odds,day",
        '"a,b",1.5,,inf,2026-01-02',
    ]
    assert ask_json(saas, "sql", sql) == [
        {"text": "a,b", "number": 1.5, "nothing": None, "odds": "Infinity", "day": "2026-01-02"}
    ]
    assert ask(saas, "sql", sql).splitlines()[-1].split() == ["a,b", "1.5", "inf", "2026-01-02"]


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM runs",
        "COPY runs TO '{}/x.csv'",
        "FROM read_csv('{}/rules.csv')",
        "FROM runs; DROP TABLE runs",
        "FROM nope",
        "CREATE TEMP TABLE wide AS PIVOT plans ON method USING count(*)",
        "COPY (PIVOT plans ON method USING count(*)) TO '{}/x.csv'",
        "WITH wide AS (PIVOT plans ON method USING count(*)) DELETE FROM runs",
        "PIVOT plans ON method USING count(*); DROP TABLE runs",
    ],
)
def test_sql_only_reads_the_results(saas, sql):
    with pytest.raises(InputError):
        ask(saas, "sql", sql.format(saas))
    assert query(saas, "SELECT count(*) FROM runs") == [(1,)]
    assert not (saas / "x.csv").exists()


def test_reading_before_any_run_says_what_to_do(small):
    done = dars("show", small)
    assert done.returncode == 2
    assert "Make them with `dars run`" in done.stderr
