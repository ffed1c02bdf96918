"""Ingesting, validating and mining seeded synthetic sales, against DuckDB's bare load of the same file.

Each measurement has a process of its own, and starts after the imports.
"""

import importlib
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from dars_tasks.mining.pipeline import mine
from dars_tasks.runs.ingestion import ingest, validate
from dars_tasks.settings.loading import load_project
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings
from dars_tasks.warehouse.connection import connect
from dars_tasks.warehouse.opening import open_warehouse

from .measuring import alone, as_long, peak_gigabytes

ROWS = 10_000_000
REQUIREMENTS = 300
SEGMENTS = 12
SETTINGS = '[sales]\npath = "sales-*.csv"\n'
MEANT = 'drop = { status = ["refunded", "void"] }\n[items]\npath = "items.csv"\n'


def nights(data, rows=ROWS):
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        large, small, grown = (Path(scratch, name) for name in ("large", "small", "grown"))
        alone(write_project, large, rows)
        alone(write_project, small, rows // 10)
        bare, _ = alone(bare_load, large)
        tenth, _ = alone(night, small)
        first, peak = alone(night, large)
        shutil.copytree(large, grown)
        new_rows = synthetic_sales(rows // 100, rows // 10, seed=1)
        new_rows.write_csv(large / "sales-2.csv")
        with (grown / "sales-1.csv").open("ab") as file:
            new_rows.write_csv(file, include_header=False)
        added, _ = alone(night, large)
        appended, _ = alone(night, grown)

    work = f"Ingest, validate and mine {rows:,} rows"
    yield as_long(work, "DuckDB's bare load", bare, first, f"; {peak:.1f} GB")
    yield as_long(work, f"{rows // 10:,} rows", tenth, first)
    yield as_long("The next night: 1% more rows in a new file", "The first night", first, added)
    yield as_long("The next night: 1% more rows in the same file", "The first night", first, appended)


def meanings(data, rows=ROWS):
    """One export, read as it is and then with a filter that removes a tenth of it and a table that maps every item."""
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        folder, seconds = Path(scratch, "project"), {"": [], MEANT: []}
        alone(write_project, folder, rows, True)
        for settings in [*seconds] * 3:
            shutil.rmtree(folder / "out", ignore_errors=True)
            (folder / "dars.toml").write_text(SETTINGS + settings)
            seconds[settings].append(alone(night, folder)[0])
    work = f"Ingest, validate and mine {rows:,} rows with a filter and an items table"
    yield as_long(work, "The same without", median(seconds[""]), median(seconds[MEANT]))


def synthetic_sales(rows: int, customers: int, seed: int) -> pl.DataFrame:
    """Customers come in no order and favour the requirements of their segment. One row in fifty is a refund."""
    random = np.random.default_rng(seed)
    customer = random.permutation(max(rows, customers))[:rows] % customers
    favoured = customer % SEGMENTS * (REQUIREMENTS // SEGMENTS) + random.geometric(0.1, rows) - 1
    requirement = np.where(random.random(rows) < 0.7, favoured, random.integers(0, REQUIREMENTS, rows)) % REQUIREMENTS
    return pl.select(
        customer="c" + pl.Series(customer).cast(pl.String),
        requirement="feature-" + pl.Series(requirement).cast(pl.String),
        quantity=pl.Series(np.where(random.random(rows) < 0.02, -1, random.integers(1, 4, rows))),
        date=pl.Series(random.integers(20_089, 20_454, rows), dtype=pl.Int32).cast(pl.Date),
    )


def write_project(folder: Path, rows: int, statuses: bool = False) -> None:
    folder.mkdir()
    (folder / "dars.toml").write_text(SETTINGS)
    ids = [f"feature-{number}" for number in range(REQUIREMENTS)]
    pl.DataFrame({"id": ids, "value": np.arange(REQUIREMENTS) % 20 + 1}).write_csv(folder / "requirements.csv")
    sales = synthetic_sales(rows, rows // 10, seed=0)
    if statuses:
        drawn = np.random.default_rng(0).choice(3, rows, p=[0.9, 0.07, 0.03])
        sales = sales.with_columns(status=pl.Series(["paid", "refunded", "void"]).gather(drawn))
        # Every tenth item is a plan that grants two more requirements, and one pattern grants a third.
        grants = ["|".join(ids[at : at + (1 if at % 10 else 3)]) for at in range(REQUIREMENTS)]
        pl.DataFrame({"item": [*ids, "feature-*99"], "requirement": [*grants, ids[0]]}).write_csv(folder / "items.csv")
    sales.write_csv(folder / "sales-1.csv")


def bare_load(folder: Path) -> tuple[float, float]:
    start = time.perf_counter()
    with connect(folder / "bare.duckdb") as db:
        db.execute("CREATE TABLE sales AS FROM read_csv(?, all_varchar = true)", [str(folder / "sales-1.csv")])
    seconds = time.perf_counter() - start
    (folder / "bare.duckdb").unlink()
    return seconds, peak_gigabytes()


def night(folder: Path) -> tuple[float, float]:
    importlib.import_module("dars_tasks.validation.expectations")
    start = time.perf_counter()
    project = load_project(folder)
    with open_warehouse(project.out) as db:
        inputs = validate(db, project, ingest(db, project))
        mine(inputs.catalog, inputs.purchases, ResamplingSettings(), DependencySettings())
    return time.perf_counter() - start, peak_gigabytes()
