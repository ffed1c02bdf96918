"""Dated sales: what a new project's figures foretell in real shops, the track record's verdicts, and what they cost."""

import shutil
import tempfile
import time
import tomllib
from collections import Counter
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from dars_tasks import plan
from dars_tasks.domain.runner import Runner
from dars_tasks.runs.pipelines import full_run
from dars_tasks.runs.schema_inference.from_export import infer_project
from dars_tasks.settings.loading import load_project
from dars_tasks.settings.mining import DemandSettings
from dars_tasks.warehouse.results import open_results
from tests.mining.shops import KINDS, simulate_shop

from .measuring import as_long, met, row
from .real_sales import SHOPS, RealShop, read_shop

PLAIN = {"dependencies": {"measure": "lost_buyers", "switching": True}}
SHARES = (0.5, 4 / 6, 5 / 6)  # of the orders; the later revenue is that of the next sixth
LEAST_GAIN = {"retail": 0.03, "groceries": -0.005}
SHAPES = {
    "the shape that the verdict was chosen on": {},
    "small": {"orders": 4_000, "customers": 600, "items": 14, "pairs": 5},
    "large, two years": {"orders": 40_000, "customers": 1_500, "items": 40, "pairs": 14, "days": 730},
    "one order each": {"orders": 20_000, "customers": 1_000_000, "items": 30, "pairs": 10},
}
FIRST_SEED = 1000  # the verdict was chosen on lower ones
PER_CUSTOMER = {"within": "customers", "own_part": False, "demand": DemandSettings()}


def _new_project(data, name, scratch):
    """Start a project from a shop's export, and return its folder with the settings of mining that it got."""
    folder = Path(scratch, name)
    infer_project(data / name / SHOPS[name][0], folder, {})
    settings = tomllib.loads((folder / "dars.toml").read_text(encoding="utf-8"))
    return folder, {section: settings[section] for section in ("dependencies", "demand")}


def _mined(shop, share, settings, **changes):
    settings = settings | {
        "dependencies": settings["dependencies"] | {"placebo": False, "track_record": False} | changes
    }
    return plan(shop.requirements, shop.sales_until(share), settings=settings)


def _skill(shop, share, settings):
    ids = shop.requirements["id"]
    links = _mined(shop, share, settings).dependencies
    own, other = (links[side].cast(pl.Enum(ids)).to_physical().to_numpy() for side in ("requirement", "depends_on"))
    strength = np.zeros((len(ids), len(ids)))
    strength[own, other] = links["strength"]
    return shop.skill(strength, share)


def real_shops(data):
    """Hold a new project's probabilities and strengths against the later sales of each shop's 1,000 top items."""
    for name in SHOPS:
        with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
            _, settings = _new_project(data, name, scratch)
        shop = RealShop.of(read_shop(data, name))
        gains = []
        for share in SHARES:
            requirements = _mined(shop, share, settings).requirements
            new, old = (shop.later_revenue(requirements[column], share) for column in ("probability", "buyers"))
            gains.append(np.mean(new / old - 1))
        each = ", ".join(f"{gain:+.1%}" for gain in gains)
        result = (
            f"{np.mean(gains):+.1%} ({each}); at least {LEAST_GAIN[name]:+.1%}: {met(min(gains) >= LEAST_GAIN[name])}"
        )
        yield row(f"`{name}`, later revenue", "The share of all customers", None, None, result)

        for share in (0.6, 0.4, 0.8):
            (outages, skill, slope), plain = _skill(shop, share, settings), _skill(shop, share, PLAIN)
            result = (
                f"skill {skill:+.0f}, slope {slope:.1f} in {outages} outages; above 0: {met(skill > 0)}; "
                f"per customer {plain[1]:+.0f}, slope {plain[2]:.1f} in {plain[0]}"
            )
            yield row(f"`{name}`, mined on the first {share:.0%}", "No effect", None, None, result)

        whole = _mined(shop, 1, settings, track_record=True).track_record.row(0, named=True)
        result = "{verdict}: slope {slope:.2f} ({slope_low:.2f} to {slope_high:.2f}) in {tested_events} events"
        yield row(f"`{name}`, its own track record", "", None, None, result.format(**whole))


def simulated_shops(data, each=25):
    """Count the verdicts in so many simulated shops of each kind and shape. Only real links may come true."""
    for kind in KINDS:
        for mined, settings in (("as a new project", {}), ("per customer", PER_CUSTOMER)):
            records = pl.concat(
                simulate_shop(kind, [seed, number], **shape).mined(**settings).track_record.summary
                for number, shape in enumerate(SHAPES.values())
                for seed in range(FIRST_SEED, FIRST_SEED + each)
            )
            verdicts = Counter(records["verdict"])
            result = ", ".join(f"{verdict} {count}" for verdict, count in verdicts.most_common())
            if kind == "links":
                result += f"; median slope {records['slope'].median():.2f}"
            else:
                result += f"; vouches for none: {met(not verdicts['came true'])}"
            yield row(f"{len(records)} shops with {kind}, {mined}", "", None, None, result)


def nights(data, repeats=5):
    """Measure what a new project's dated settings add to a night, and report its placebo check.

    The runs leave out the imports and Prefect, both of which would flatter the ratio. A first night reads the export,
    and a later one has it stored. The processor's time is steadier than the clock on a machine that is not idle.
    """
    off = ["demand.on_sale=false", "dependencies.within=customers"]
    off += ["dependencies.own_part=false", "dependencies.track_record=false"]
    with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
        folder, _ = _new_project(data, "retail", scratch)
        projects = [load_project(folder, Path(scratch, "off"), off), load_project(folder)]
        full_run(projects[1], None, Runner())  # to warm up
        seconds = {}
        for _ in range(repeats):
            for is_on, project in enumerate(projects):
                shutil.rmtree(project.out, ignore_errors=True)
                for night in ("first", "later"):
                    start = np.array([time.perf_counter(), time.process_time()])
                    full_run(project, None, Runner())
                    seconds.setdefault((night, is_on), []).append([time.perf_counter(), time.process_time()] - start)
        for night in ("first", "later"):
            (clock, cpu), (our_clock, our_cpu) = (map(median, zip(*seconds[night, on], strict=True)) for on in (0, 1))
            note = f"; {our_cpu / cpu:.2f} in processor time; at most 1.25: {met(our_clock / clock <= 1.25)}"
            yield as_long(f"`retail`, a {night} night with dated settings", "Without them", clock, our_clock, note)


def placebo(data):
    """Count the dependencies that a new project finds in each shop's orders, and in their shuffle."""
    for name in SHOPS:
        with tempfile.TemporaryDirectory(prefix="dars-benchmark-") as scratch:
            project = load_project(_new_project(data, name, scratch)[0])
            run_id = full_run(project, None, Runner())
            with open_results(project.out) as results:
                run, record = results.run(run_id), results.table("track_record", run_id).row(0, named=True)
        result = (
            f"{run['placebo_found']:,} pairs, {run['placebo_shuffled']:,} when shuffled: "
            f"{met(not run['placebo_shuffled'])}; {record['verdict']} in {record['tested_events']} events"
        )
        yield row(f"`{name}`, a new project of 200 items", "An empty placebo", None, None, result)
