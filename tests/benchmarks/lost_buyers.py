"""The two measures of dependency: what they cost, what the placebo shows, and what their plans earn."""

import shutil
import tempfile
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.purchases import Purchases
from dars_tasks.domain.runner import Runner
from dars_tasks.mining.pipeline import mine
from dars_tasks.runs.pipelines import full_run
from dars_tasks.settings.loading import load_project
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings
from tests.mining.markets import MEASURES, Mutual, OneWay, Shape, gains
from tests.projects import backdated, copy_a_la_carte

from .ingest import REQUIREMENTS, ROWS, SEGMENTS, synthetic_sales
from .measuring import as_long, met, row, timed

SHAPES = {
    "the shapes that the measure was chosen on": (
        Shape(14, 500, 6),
        Shape(14, 3000, 6),
        Shape(40, 500, 12),
        Shape(40, 3000, 20),
        Shape(40, 3000, 12, segments=3),
        Shape(12, 300, 5),
        Shape(18, 2000, 8, segments=2),
        Shape(24, 600, 10, rivals=0.1, appetite=1.3),
        Shape(30, 5000, 16, rivals=0.4, appetite=0.7),
        Shape(36, 1500, 14, segments=4, popularity=-1),
    ),
    "other shapes": (
        Shape(10, 400, 4, rivals=0.3),
        Shape(16, 1000, 9, appetite=0.5, popularity=0),
        Shape(20, 8000, 7, segments=5, rivals=0.15),
        Shape(28, 800, 15, rivals=0.35, appetite=1.2, popularity=-1.2),
        Shape(44, 2500, 18, segments=2, rivals=0.2, popularity=-0.8),
    ),
}
FIRST_SEED = 3000  # the measure was chosen on lower ones


def mining(data, rows=ROWS):
    """Compare the time and the memory of the two measures on synthetic sales.

    Memory is the most that NumPy and SciPy hold at once, the purchases included.
    """
    customer, requirement = (
        synthetic_sales(rows, rows // 10, seed=0)[column].str.extract(r"(\d+)").cast(pl.Int32).to_numpy()
        for column in ("customer", "requirement")
    )
    matrix = csr_array((np.ones(rows, dtype=bool), (customer, requirement)), shape=(rows // 10, REQUIREMENTS))
    ids = tuple(map(str, range(REQUIREMENTS)))
    catalog = Catalog(ids, ids, *np.ones((3, REQUIREMENTS)))
    plain = Purchases(matrix)
    segmented = replace(plain, segment=np.arange(rows // 10) % SEGMENTS, segments=ids[:SEGMENTS])

    def cost(purchases, **settings):
        arguments = (catalog, purchases, ResamplingSettings(), DependencySettings(**settings))
        seconds, _ = timed(mine, *arguments, repeats=3)
        tracemalloc.start()
        mine(*arguments)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return seconds, peak + matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes

    baseline, memory = cost(plain, placebo=False)
    for note, purchases, placebo in (("", plain, False), (f", {SEGMENTS} segments and the placebo", segmented, True)):
        seconds, peak = cost(purchases, measure="lost_buyers", placebo=placebo)
        work = f"Mine {rows:,} rows with `lost_buyers`{note}"
        yield as_long(work, "`eells`, no placebo", baseline, seconds, f"; {peak / memory:.2f} times the memory")


class _Stopwatch(Runner):
    """A runner that records the seconds and the result of each stage."""

    def __init__(self):
        super().__init__()
        self.seconds, self.results = {}, {}

    def stage(self, name, function):
        def timed_stage(*arguments):
            self.seconds[name], self.results[name] = timed(function, *arguments)
            return self.results[name]

        return timed_stage


def placebo(data, names=("jupyter", "retail", "msweb")):
    """Measure how much the placebo check adds to a run, and report its counts.

    The run is a first one, without the imports and without Prefect, both of which would flatter the ratio.
    """
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        copy_a_la_carte(Path(scratch, "warm-up"))
        full_run(load_project(backdated(Path(scratch, "warm-up"))), None, Runner())
        for name in names:
            for measure in ("eells", "lost_buyers"):
                overrides = [f"dependencies.measure={measure}", "dependencies.correction=fdr"]
                project, watch = load_project(data / name, Path(scratch, "out"), overrides), _Stopwatch()
                night, _ = timed(full_run, project, None, watch)
                shutil.rmtree(project.out)
                without, found = night - watch.seconds["placebo check"], watch.results["placebo check"]
                pairs = f"; {found.found:,} pairs, {found.shuffled:,} when shuffled"
                yield as_long(f"`{name}`, a night with `{measure}`", "No placebo", without, night, pairs)


def markets(data, each=150):
    """Score each measure's plans in so many markets per family and group of shapes. Fewer scatter too widely."""
    for name, shapes in SHAPES.items():
        yield from _revenue(name, shapes, each // len(shapes))


def _revenue(group, shapes, seeds):
    """Yield the mean gains over `sbk` in one group of shapes, and then their shares of the attainable gain."""
    rows = pl.DataFrame(
        found
        for family in (OneWay, Mutual)
        for number, shape in enumerate(shapes)
        for seed in range(FIRST_SEED, FIRST_SEED + seeds)
        for found in gains(family(shape, [seed, number]))
    )
    for mean in rows.group_by("family", "limit", maintain_order=True).mean().to_dicts():
        result = ", ".join(f"{name} {mean[name]:+.1%}" for name in (*MEASURES, "attainable"))
        yield row(f"Simulated revenue: {mean['family']}, {mean['limit']}", "`sbk`", None, None, result)
    shares = ", ".join(f"{name} {rows[name].sum() / rows['attainable'].sum():.0%}" for name in MEASURES)
    yield row(f"All {2 * len(shapes) * seeds} markets, of {group}", "The attainable gain", None, None, shares)
    kept = rows["and own part"].sum() / rows["with switching"].sum()
    yield row(
        "The same with `own_part`", "The gain without it", None, None, f"{kept:.0%}; at least 90%: {met(kept >= 0.9)}"
    )
