"""How long someone who edits a file waits: whole commands on a small project, each in a new process."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tests.projects import COLD_DARS, backdated, copy_a_la_carte, without_server

from .measuring import as_long, faster, timed

TURNS = 9
LIBRARIES = "import duckdb, mip.highs, numpy, polars, pydantic.main, rich.console, scipy.sparse, typer"


def repeated_plan(data, turns=TURNS):
    """`dars plan` with no change, with its stage `forecast revenue` apart, which fits a model."""
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        folder = Path(scratch)
        subprocess.run([COLD_DARS, "init"], cwd=folder, capture_output=True, check=True)
        backdated(folder)

        def importing():
            return timed(lambda: subprocess.run([sys.executable, "-c", LIBRARIES], check=True))[0]

        times = [(importing(), *plan_and_fit(folder)) for _ in range(turns + 1)]
    imports, rest, fit = map(median, zip(*times[1:], strict=True))
    yield as_long("`dars plan` again, apart from the forecast", "Importing its libraries", imports, rest)
    yield as_long("Its stage `forecast revenue`", "Importing its libraries", imports, fit)


def plan_and_fit(folder):
    """The seconds outside the forecast and within it, by when the progress lines arrive."""
    start = time.perf_counter()
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([COLD_DARS, "plan"], cwd=folder, **pipes) as command:
        heard = {line.strip(): time.perf_counter() for line in command.stderr}
    seconds = time.perf_counter() - start
    assert command.returncode == 0, list(heard)
    fit = heard["... count the fit"] - heard["... forecast revenue"]
    return seconds - fit, fit


def commands(data):
    """They take turns after one round of warming up, and the medians count."""
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        folder = Path(scratch)
        env = without_server(folder / "prefect")

        def seconds(*command):
            return timed(lambda: subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True))[0]

        copy_a_la_carte(folder)
        turns = [
            (
                seconds(COLD_DARS, "run"),
                seconds(COLD_DARS, "plan"),
                seconds(COLD_DARS, "plan", "--set", f"tiers.team.price={90 + turn}"),
                seconds(sys.executable, "-c", LIBRARIES),
                seconds(COLD_DARS, "what-if", "team", "--price", "99"),
                seconds(COLD_DARS, "explain", "starter", "crm-sync"),
            )
            for turn in range(TURNS + 1)
        ]
    run, same, changed, imports, what_if, explain = map(median, zip(*turns[1:], strict=True))
    yield faster("`dars plan` on a small project, with no change", "`dars run`", run, same)
    yield faster("The same after a tier's price has changed", "`dars run`", run, changed)
    yield as_long("`dars what-if`", "Importing its libraries", imports, what_if)
    yield as_long("`dars explain`", "Importing its libraries", imports, explain)
