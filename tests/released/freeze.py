"""Records a release: run `python -m tests.released.freeze FOLDER` with the Python of an install of that release.

FOLDER gets a project with synthetic sales and the output folder that the release wrote, and what the release answered.
"""

import json
import random
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from dars_tasks.settings.project import Settings
from tests.released import surface

FILES = {
    "dars.toml": """# The sales are synthetic.
sales = { path = "sales-*.csv", history = "append" }
rules.path = "rules.csv"
bundles.path = "bundles.csv"
dependencies.path = "dependencies.csv"
today = { path = "today.csv", moves = 3 }
selection = { nested = true, methods = ["dars", "sbk", "pcbk", "bk", "increase_decrease"] }
sweep.steps = 3
stability.replicates = 2
tiers = [
    { name = "basic", price = 14, exclude = ["sync"] },
    { name = "team", price_percent = 70, budget = 16, max_changes = 3 },
]
releases = [
    { name = "spring", weight = 2, capacity = { backend = 9 } },
    { name = "summer", budget = 9, capacity = { backend = 8 }, include = ["sso"] },
]
""",
    "requirements.csv": "id,name,value,cost,probability,shipped,backend\nsync,Sync,10.5,5,,,6\napi,API,2.25,3,,,3\n"
    "themes,Thèmes,5,1,,yes,\nexport,Export,4,2,,,2\nsso,Single sign-on,8,6,,,5\naudit,Audit log,7.75,4,0.15,,4\n",
    "today.csv": "Feature,Basic,Team\nThèmes,✓,✓\nAPI,✓,✓\nSingle sign-on,-,✓\n",
    "rules.csv": "rule,requirement,others\nrequires,audit,sso\n",
    "bundles.csv": "requirements,value\nthemes|export,11\n",
    "dependencies.csv": "requirement,depends_on,strength\nexport,themes,-0.2\n",
}


def sales(night):
    draw, lines = random.Random(night).random, ["customer,requirement,quantity,date"]
    for number in range(40 * night, 40 * night + 70):
        api = number % 5 < 2
        shares = {"api": api, "sync": 0.8 if api else 0.15, "themes": 0.45, "export": 0.3, "sso": 0.2, "postage": 0.5}
        lines += [f"c{number},{item},1,2026-01-0{night}" for item, share in shares.items() if draw() < share]
    return "\n".join([*lines, f"c{40 * night},themes,-1,2026-01-0{night}", f",sync,1,2026-01-0{night}"]) + "\n"


def settings():
    """Every key, with the words that it takes if it is a choice."""
    schema = Settings.model_json_schema()
    sections = {name: re.search(r"\$defs/(\w+)", json.dumps(part))[1] for name, part in schema["properties"].items()}
    return {
        f"{name}.{key}": part.get("enum", [])
        for name, section in sections.items()
        for key, part in schema["$defs"][section]["properties"].items()
    }


def anonymous(member):
    member.uname = member.gname = ""
    return member


def freeze(target, project):
    results = project / "out" / "results.duckdb"
    project.mkdir()
    for name, text in (FILES | {"sales-1.csv": sales(1)}).items():
        (project / name).write_text(text, encoding="utf-8")
    surface.dars(project, "run")
    (project / "sales-1.csv").unlink()  # from here on, only the warehouse has these sales
    (project / "sales-2.csv").write_text(sales(2))
    for command in ("run", "what-if team --include sso", "what-if spring --capacity backend=+2", "backtest --splits 2"):
        surface.dars(project, *command.split())
    (project / "out" / "report.html").unlink()  # large, and written anew by each run
    (project / "next-night.csv").write_text(sales(3))
    with tarfile.open(target / "project.tar.xz", "w:xz") as archive:
        archive.add(project, "project", filter=anonymous)

    columns = surface.columns(results)
    commands = re.findall(r"^  ([a-z-]+)  ", surface.dars(project, "--help").partition("Commands")[2], re.MULTILINE)
    answers = {
        "columns": columns,
        "rows": {table: surface.rows(results, table, named) for table, named in columns.items()},
        "plans": surface.plans(results),
        "flags": {command: surface.flags(command) for command in commands},
        "settings": settings(),
        "python": surface.python_names(),
        "json": {question: surface.json_keys(project, question) for question in surface.QUESTIONS},
    }
    shutil.copy(project / "next-night.csv", project / "sales-3.csv")
    surface.dars(project, "run")
    answers["next_plans"] = surface.plans(results)
    (target / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        freeze(Path(sys.argv[1]), Path(scratch) / "project")
