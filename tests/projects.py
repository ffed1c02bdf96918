"""A project small enough to work by hand, and ways to run commands on it and look at the results."""

import json
import logging
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import duckdb
import psutil
from typer.testing import CliRunner

from dars_flows.cli.application import app
from dars_tasks.domain.runner import Runner
from dars_tasks.runs.pipelines import full_run
from dars_tasks.settings.loading import load_project
from tests.quick_start import warm_start

COLD_PYTHON = sys.executable  # during the tests, `sys.executable` starts a warm one
COLD_DARS = str(Path(COLD_PYTHON).with_name("dars"))

# 100 customers. Sync and api go together; themes and export are independent of everything.
#
#              api   no api       P(sync | api) - P(sync | no api) = 40/40 - 20/60 = 2/3
#   sync        40       20       P(api | sync) - P(api | no sync) = 40/60 -  0/40 = 2/3
#   no sync      0       40
#
# Expected values: sync 10 x 0.6 = 6, api 2 x 0.4 = 0.8, themes 5 x 0.5 = 2.5, export 4 x 0.2 = 0.8.
# basic, price 10: sync alone expects 6 but keeps 2, so dars takes themes and export, 3.3.
# plus, price 15:  sync and themes expect 8.5 but keep 4.5, so dars takes sync and api, 6.8.
SETTINGS = """
[sales]
path = "sales*.csv"

[resampling]
mode = "never"

[[tiers]]
name = "basic"
price = 10

[[tiers]]
name = "plus"
price = 15
"""
PLANS = {"basic": ["themes", "export"], "plus": ["sync", "api"]}


def write_small_project(folder, names=("Sync", "API", "Themes", "Export")):
    folder.mkdir(parents=True)
    (folder / "dars.toml").write_text(SETTINGS)
    rows = zip(("sync", "api", "themes", "export"), names, (10, 2, 5, 4), strict=True)
    (folder / "requirements.csv").write_text("id,name,value\n" + "".join(f'{i},"{n}",{v}\n' for i, n, v in rows))
    sales = ["customer,requirement"]
    for number in range(100):
        has = {"sync": number < 60, "api": number < 40, "themes": number % 2 == 0, "export": number % 5 == 0}
        sales += [f"buyer{number},{item}" for item in [item for item in has if has[item]] or ["postage"]]
    (folder / "sales.csv").write_text("\n".join(sales) + "\n")
    return backdated(folder)


def copy_a_la_carte(folder):
    """Copy the project in tests/a_la_carte into the folder."""
    source = Path(__file__).with_name("a_la_carte")
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("*.py", "__pycache__"), dirs_exist_ok=True)
    return backdated(folder)


def backdated(folder):
    """As if its files were finished a minute ago, so that no run waits for them."""
    for file in folder.iterdir():
        os.utime(file, (time.time() - 60,) * 2)
    return folder


def night(project, *overrides, as_of=None):
    """A full run in this process, without Prefect. Returns its id."""
    return full_run(load_project(project, None, overrides), as_of, Runner(logging.getLogger("dars.progress").info))


def dars(*arguments, cwd=None, env=None, in_child=None):
    """Run the real command in a warm process of its own."""
    return warm_start.run_command(list(map(str, arguments)), cwd, env, in_child)


def cold_dars(*arguments, **options):
    """Run the real command in a new interpreter, as a user does."""
    command = [COLD_DARS, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=False, **options)


def warm_dars():
    """Return the path of a program that is `dars`, but starts at once."""
    return str(Path(sys.executable).with_name("dars"))


def ask(project, *arguments, status=0):
    """What a command prints, run in this process. Errors are raised."""
    result = CliRunner().invoke(app, [*map(str, arguments), "--project", str(project)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def ask_json(project, *arguments, status=0):
    return json.loads(ask(project, *arguments, "--json", status=status))


def query(project, sql):
    with duckdb.connect(str(project / "out" / "results.duckdb"), read_only=True) as db:
        return db.sql(sql).fetchall()


def latest_selections(project):
    sql = """
        SELECT tier, list(requirement ORDER BY ordinal)
        FROM latest_plan_items JOIN requirements USING (run_id, requirement)
        WHERE selected AND method = 'dars' GROUP BY tier
    """
    return dict(query(project, sql))


def without_server(home):
    """An environment in which DARS must start a Prefect server of its own."""
    return {key: value for key, value in os.environ.items() if key != "PREFECT_API_URL"} | {"PREFECT_HOME": str(home)}


@contextmanager
def listening(react):
    """Call `react` with each progress message of a flow in this process, and yield the list of them."""
    heard, logger = [], logging.getLogger("dars.progress")

    def hear(record):
        heard.append(record.getMessage())
        react(heard[-1])
        return True

    logger.setLevel(logging.INFO)
    logger.addFilter(hear)
    try:
        yield heard
    finally:
        logger.removeFilter(hear)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for(condition, what, seconds=300):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return result
