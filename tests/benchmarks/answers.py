"""How long someone who edits a file waits: whole commands on the example, each in a new process."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.projects import COLD_DARS, backdated, without_server

from .measuring import as_long, faster, timed

TURNS = 9
LIBRARIES = "import duckdb, mip.highs, numpy, polars, pydantic.main, rich.console, scipy.sparse, typer"


def commands(data):
    """They take turns after one round of warming up, and the medians count."""
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        folder = Path(scratch)
        env = without_server(folder / "prefect")

        def seconds(*command):
            return timed(lambda: subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True))[0]

        seconds(COLD_DARS, "init")
        backdated(folder)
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
    yield faster("`dars plan` on the example, with no change", "`dars run`", run, same)
    yield faster("The same after a tier's price has changed", "`dars run`", run, changed)
    yield as_long("`dars what-if`", "Importing its libraries", imports, what_if)
    yield as_long("`dars explain`", "Importing its libraries", imports, explain)
