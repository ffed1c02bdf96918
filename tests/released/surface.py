"""What a program can see of the DARS that is installed beside this Python. Uses only what is promised."""

import inspect
import json
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import duckdb
import polars as pl

DARS = str(Path(sys.executable).parent / "dars")

# Each is given --json, in the folder of the frozen project.
QUESTIONS = [
    "show",
    "diff",
    "explain team",
    "explain basic sync",
    "explain spring",
    "explain summer sso",
    "moves",
    "moves team",
    "what-if spring --pin export",
    "what-if team --exclude api --alternatives 1",
    "export --format json",
    "report",
    "check --set-aside",
    "init elsewhere",
    "simulate --size 8 --out simulated",
    "show --run 99",
    "backtest --splits 1",
    "run",
    "plan",
    "prune --keep 9",
]


def dars(folder, *arguments, statuses=(0,)):
    done = subprocess.run([DARS, *arguments], cwd=folder, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode in statuses, done.stderr
    return done.stdout


def flags(command):
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", dars(".", command, "--help").partition("Options")[2])))


def json_keys(folder, question):
    return sorted(_paths(json.loads(dars(folder, *question.split(), "--json", statuses=(0, 2)))))


def _paths(value, prefix=""):
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {prefix + key} | _paths(item, f"{prefix}{key}.")}
    return {path for item in value for path in _paths(item, prefix)} if isinstance(value, list) else set()


def columns(results):
    """Each public table's and view's columns and types, in order."""
    sql = """
        SELECT table_name, list(column_name || ' ' || data_type ORDER BY column_index) FROM duckdb_columns()
        WHERE schema_name = 'main' AND NOT internal AND table_name <> 'schema_version' GROUP BY ALL ORDER BY ALL
    """
    with duckdb.connect(str(results), read_only=True) as db:
        return dict(db.sql(sql).fetchall())


def rows(results, table, typed_columns, where="true"):
    """As sorted lines of text. Floats are rounded, since a view may sum them in any order."""
    named = [column.split(" ", 1) for column in typed_columns]
    cells = [f'round("{name}", 9) + 0' if kind == "DOUBLE" else f'"{name}"' for name, kind in named]
    texts = ", ".join(f"coalesce(({cell})::VARCHAR, 'null')" for cell in cells)
    with duckdb.connect(str(results), read_only=True) as db:
        db.execute("SET TimeZone = 'UTC'")
        return sorted(
            line for (line,) in db.sql(f"SELECT concat_ws('|', {texts}) FROM {table} WHERE {where}").fetchall()
        )


def python_names():
    """Each public name, with its parameters or fields."""
    import dars_flows
    import dars_tasks

    def parameters(function):
        return [
            f"{one.name} {one.kind.name} {one.default!r}" for one in inspect.signature(function).parameters.values()
        ]

    requirements = pl.DataFrame({"id": ["a"], "value": [1], "probability": [1]})
    result = dars_tasks.plan(requirements, tiers=[{"name": "t"}])
    flows = {name: getattr(dars_flows, name) for name in dars_flows.__all__}
    return {
        "dars_tasks": sorted(dars_tasks.__all__),
        "plan": parameters(dars_tasks.plan),
        **{
            f"Result.{field.name}": [f"{name} {kind}" for name, kind in getattr(result, field.name).schema.items()]
            for field in fields(dars_tasks.Result)
        },
        **{name: [flow.name, *parameters(flow.fn)] for name, flow in flows.items()},
        "dars_flows.pipeline": sorted(name for name in flows if hasattr(sys.modules["dars_flows.pipeline"], name)),
    }


def plans(results):
    """The latest plans, less what differs from run to run."""
    held = ["tier VARCHAR", "method VARCHAR", "requirement VARCHAR", "overall_value DOUBLE"]
    return {
        "buyers": rows(results, "latest_requirements", ["requirement VARCHAR", "buyers BIGINT"]),
        "strengths": rows(results, "latest_dependencies", [held[2], "depends_on VARCHAR", "strength DOUBLE"]),
        "values": rows(results, "latest_plans", [*held[:2], "status VARCHAR", "objective DOUBLE"]),
        "held": rows(results, "latest_plan_items", held, "selected AND method = 'dars'"),
    }
