"""Sparse, dense and chained links, against the first release, CP-SAT and an annealer. Each runs in its own process."""

import os
import shutil
import tempfile
from pathlib import Path
from statistics import geometric_mean

import polars as pl

from dars_tasks.mining.pipeline import mine

from .correlated import correlated_problem
from .measuring import faster, read_project, row
from .solving import agreement, priced, run_script

BASELINE = "DARS_BASELINE_PYTHON"
HELP = f"""sparse, dense and chained need the first release beside this one:
  git worktree add ../dars-baseline edbce5b
  python -m venv ../dars-baseline/.venv
  ../dars-baseline/.venv/bin/pip install ../dars-baseline
  export {BASELINE}=$PWD/../dars-baseline/.venv/bin/python"""
CAP = 120
CP_SAT_CAP = 10
DENSE_SECONDS = 10
PERCENTS = (30, 50, 70)


def sparse(data, goods=(200, 400, 1000)):
    """Both get the lost-buyers strengths as their influence, which is what stating them with chains off comes to."""
    baseline, ratios, changes = _baseline(), [], {"measure": "lost_buyers", "correction": "fdr"}
    problems = {f"`retail`, {count:,} goods": _retail(data, count, changes) for count in goods}
    for name, problem in {**problems, "`msweb`": _mined(data / "msweb", changes)}.items():
        for percent in PERCENTS:
            work, tier = f"{name}, lost buyers, {percent}% price", priced(problem, percent)
            ours, ratio, line = _against_release(work, problem, tier, baseline)
            ratios.append(ratio)
            yield line
            rival = run_script("cpsat.py", problem, tier, CP_SAT_CAP)
            note = agreement(ours["value"], rival["value"], rival["proven"])
            yield faster(work, "CP-SAT", rival["seconds"], ours["seconds"], note)
    yield row("Lost buyers, geometric mean", "The release", None, None, f"{geometric_mean(ratios):.1f} times faster")


def dense(data, percents=PERCENTS):
    baseline, problem = _baseline(), _retail(data, 200, {"measure": "eells", "chains": False})
    for percent in percents:
        work, tier = f"`retail`, 200 goods, no chains, {percent}% price", priced(problem, percent)
        ours = run_script("plan_once.py", problem, tier, DENSE_SECONDS)
        for against, rival in (
            ("The release", run_script("plan_once.py", problem, tier, DENSE_SECONDS, baseline)),
            ("Simulated annealing", run_script("annealer.py", problem, tier, DENSE_SECONDS)),
        ):
            gaps = f"gap {ours['gap']:.1%}" + (f" against {rival['gap']:.1%}" if "gap" in rival else "")
            result = f"value {ours['value'] / rival['value'] - 1:+.1%}, {gaps}"
            yield row(work, against, rival["seconds"], ours["seconds"], result)


def chained(data, size=1000):
    baseline, ratios = _baseline(), []
    problems = {f"`{name}`": _mined(data / name, {"measure": "eells"}) for name in ("retail", "msweb")}
    for name, problem in {**problems, f"{size:,} synthetic requirements": correlated_problem(size)}.items():
        for percent in (25, 50, 75):
            work = f"{name}, chained, {percent}% price"
            _, ratio, line = _against_release(work, problem, priced(problem, percent), baseline)
            ratios.append(ratio)
            yield line
    yield row("Chained, geometric mean", "The release", None, None, f"{geometric_mean(ratios):.1f} times faster")


def _against_release(work, problem, tier, baseline):
    """The two take turns, and each one's median counts."""
    turns = [[run_script("plan_once.py", problem, tier, CAP, python) for python in (None, baseline)] for _ in range(3)]
    ours, theirs = (sorted(runs, key=lambda run: run["seconds"])[1] for runs in zip(*turns, strict=True))
    assert ours["proven"]
    ratio = theirs["seconds"] / ours["seconds"]
    result = f"{ratio:.1f} times faster{agreement(ours['value'], theirs['value'], theirs['proven'])}"
    return ours, ratio, row(work, "The release", theirs["seconds"], ours["seconds"], result)


def _baseline():
    if not os.environ.get(BASELINE):
        raise SystemExit(HELP)
    return os.environ[BASELINE]


def _mined(folder, changes):
    settings, inputs = read_project(folder)
    dependencies = settings.dependencies.model_copy(update=changes)
    return mine(inputs.catalog, inputs.purchases, settings.resampling, dependencies).problem()


def _retail(data, count, changes):
    """The goods with the most buyers, at their median prices. Postage and fees have codes that start with a letter."""
    invoices = data / "retail" / "invoices.csv.gz"
    goods = (
        pl.read_csv(invoices, infer_schema=False)
        .filter(pl.col("CustomerID").is_not_null(), pl.col("StockCode").str.contains(r"^\d"))
        .group_by(id="StockCode")
        .agg(value=pl.col("UnitPrice").cast(float).median().round(2), buyers=pl.col("CustomerID").n_unique())
        .sort("buyers", "id", descending=[True, False])
    )
    with tempfile.TemporaryDirectory() as scratch:
        goods.head(count).drop("buyers").write_csv(Path(scratch, "requirements.csv"))
        for name in ("dars.toml", invoices.name):
            shutil.copy2(invoices.with_name(name), scratch)
        return _mined(Path(scratch), changes)
