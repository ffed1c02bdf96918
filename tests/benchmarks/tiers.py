"""Sparse, dense and chained dependencies, against CP-SAT and an annealer. Each runs in its own process."""

import shutil
import tempfile
from pathlib import Path

import polars as pl

from dars_tasks.mining.pipeline import mine

from .correlated import correlated_problem
from .measuring import faster, read_project, row
from .solving import agreement, priced, run_script

CAP = 120
CP_SAT_CAP = 10
DENSE_SECONDS = 10
PERCENTS = (30, 50, 70)


def sparse(data, goods=(200, 400, 1000)):
    changes = {"measure": "lost_buyers", "correction": "fdr"}
    problems = {f"`retail`, {count:,} goods": _retail(data, count, changes) for count in goods}
    for name, problem in {**problems, "`msweb`": _mined(data / "msweb", changes)}.items():
        for percent in PERCENTS:
            yield _against_cp_sat(f"{name}, lost buyers, {percent}% price", problem, priced(problem, percent))


def dense(data, percents=PERCENTS):
    problem = _retail(data, 200, {"measure": "eells", "chains": False})
    for percent in percents:
        work, tier = f"`retail`, 200 goods, no chains, {percent}% price", priced(problem, percent)
        ours = run_script("plan_once.py", problem, tier, DENSE_SECONDS)
        rival = run_script("annealer.py", problem, tier, DENSE_SECONDS)
        result = f"value {ours['value'] / rival['value'] - 1:+.1%}, gap {ours['gap']:.1%}"
        yield row(work, "Simulated annealing", rival["seconds"], ours["seconds"], result)


def chained(data, size=1000):
    problems = {f"`{name}`": _mined(data / name, {"measure": "eells"}) for name in ("retail", "msweb")}
    for name, problem in {**problems, f"{size:,} synthetic requirements": correlated_problem(size)}.items():
        for percent in (25, 50, 75):
            yield _against_cp_sat(f"{name}, chained, {percent}% price", problem, priced(problem, percent))


def _against_cp_sat(work, problem, tier):
    """The median of three runs counts for DARS."""
    runs = [run_script("plan_once.py", problem, tier, CAP) for _ in range(3)]
    ours = sorted(runs, key=lambda run: run["seconds"])[1]
    assert ours["proven"]
    rival = run_script("cpsat.py", problem, tier, CP_SAT_CAP)
    note = agreement(ours["value"], rival["value"], rival["proven"])
    return faster(work, "CP-SAT", rival["seconds"], ours["seconds"], note)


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
