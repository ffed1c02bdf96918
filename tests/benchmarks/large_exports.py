"""A whole first `dars plan` on large synthetic exports, each in a new process.

The exports take 6 GB of disk, and minutes to write. If DARS_BENCHMARK_FILES names a folder, they are kept there.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from tests.projects import COLD_DARS, backdated

from .ingest import ROWS, SETTINGS, bare_load, write_project
from .measuring import alone, as_long, timed

ACCOUNTS = 100_000
FEATURES = 60
EVENTS_PER_PART = 5_000_000
TURNS = 3
TIER = '[[tiers]]\nname = "team"\nprice = {}\n'
USAGE = """[sales]
path = "events.{}"
columns = {{ customer = "account_id", requirement = "feature", date = "timestamp" }}
min_quantity = 3
"""


def first_plan(data, rows=ROWS):
    """It takes turns with the bare load, and the medians count."""
    with files() as scratch:
        folder = scratch / f"sales-{rows}"
        if not (folder / "sales-1.csv").exists():
            alone(write_project, folder, rows)
        (folder / "dars.toml").write_text(SETTINGS + TIER.format(1500))
        turns = [(alone(bare_load, folder)[0], *alone(plan_afresh, folder)) for _ in range(TURNS)]
    bare, seconds, cores, peak = map(median, zip(*turns, strict=True))
    note = f"; {cores:.1f} cores, {peak:.1f} GB"
    yield as_long(f"A first `dars plan` on {rows:,} rows", "DuckDB's bare load", bare, seconds, note)


def events(data, rows=10 * ROWS, formats=("csv", "parquet")):
    with files() as scratch:
        for format_ in formats:
            runs = []
            for count in (rows // 10, rows):
                folder = scratch / f"events-{count}-{format_}"
                if not (folder / "dars.toml").exists():
                    alone(write_events, folder, count, format_)
                runs.append(alone(plan_afresh, folder))
            (tenth, _, _), (seconds, cores, peak) = runs
            work = f"A first `dars plan` on {rows:,} usage events, as {format_}"
            yield as_long(work, f"{rows // 10:,} events", tenth, seconds, f"; {cores:.1f} cores, {peak:.1f} GB")


@contextmanager
def files():
    if kept := os.environ.get("DARS_BENCHMARK_FILES"):
        yield Path(kept)
        return
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        yield Path(scratch)


def plan_afresh(folder):
    """The seconds, the cores that were kept busy, and the peak gigabytes of the command's largest process."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    backdated(folder)
    seconds, _ = timed(lambda: subprocess.run([COLD_DARS, "plan"], cwd=folder, capture_output=True, check=True))
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return seconds, (used.ru_utime + used.ru_stime) / seconds, peak


def write_events(folder, rows, format_):
    """A year of events in order of time. Each account favours the features that follow one of its own."""
    folder.mkdir(exist_ok=True)
    accounts = pl.Series([f"acct_{number:06}" for number in range(ACCOUNTS)])
    features = pl.Series([f"feature_{number}" for number in range(FEATURES)])
    pl.DataFrame({"id": features, "value": np.arange(FEATURES) % 20 + 1}).write_csv(folder / "requirements.csv")

    def part(start):
        random = np.random.default_rng(start)
        size = min(EVENTS_PER_PART, rows - start)
        account = random.integers(0, ACCOUNTS, size)
        second = 1_735_689_600 + np.arange(start, start + size) * (365 * 86_400) // rows
        return pl.LazyFrame(
            {
                "account_id": accounts.gather(account),
                "feature": features.gather((account + random.geometric(0.2, size)) % FEATURES),
                "timestamp": pl.Series(second * 1000).cast(pl.Datetime("ms")),
            }
        )

    parts = pl.concat([part(start) for start in range(0, rows, EVENTS_PER_PART)])
    if format_ == "csv":
        parts.sink_csv(folder / "events.csv", datetime_format="%Y-%m-%dT%H:%M:%SZ")
    else:
        parts.sink_parquet(folder / "events.parquet")
    (folder / "dars.toml").write_text(USAGE.format(format_) + TIER.format(300))
