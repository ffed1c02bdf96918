"""The pipeline in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import polars as pl

from .analysis import result_rows
from .analysis.kept_plans import held
from .backlog.build_catalog import catalog_from_frames
from .backlog.demands import Backlog
from .domain.findings import bad_input
from .domain.inputs import Inputs
from .domain.runner import SERIAL
from .runs.stages import mine_and_decide
from .sales.parsed_sales import purchases_from_frame
from .settings.loading import parse_settings

_SECTIONS = ("resampling", "dependencies", "selection", "sweep", "today")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """Frames with the columns of the result tables of the same names, less `run_id`."""

    requirements: pl.DataFrame
    dependencies: pl.DataFrame
    influences: pl.DataFrame
    plans: pl.DataFrame
    plan_items: pl.DataFrame
    findings: pl.DataFrame
    moves: pl.DataFrame = field(default_factory=pl.DataFrame)
    fit: pl.DataFrame = field(default_factory=pl.DataFrame)
    shifts: pl.DataFrame = field(default_factory=pl.DataFrame)
    roadmap: pl.DataFrame = field(default_factory=pl.DataFrame)
    loads: pl.DataFrame = field(default_factory=pl.DataFrame)
    bottlenecks: pl.DataFrame = field(default_factory=pl.DataFrame)


def plan(
    requirements: pl.DataFrame,
    sales: pl.DataFrame | None = None,
    *,
    tiers: Sequence[Mapping[str, object]] = (),
    releases: Sequence[Mapping[str, object]] = (),
    rules: pl.DataFrame | None = None,
    dependencies: pl.DataFrame | None = None,
    bundles: pl.DataFrame | None = None,
    items: pl.DataFrame | None = None,
    today: pl.DataFrame | None = None,
    previous: Result | None = None,
    settings: Mapping[str, Mapping[str, object]] | None = None,
) -> Result:
    """Mine the dependencies and plan each tier, and the roadmap. With no tier, release or sweep, only mine.

    The frames have the columns of the input tables, the sales in the long layout. Each tier has the keys of a
    `[[tiers]]` entry, each release those of `[[releases]]`, and `settings` the sections resampling, dependencies,
    selection, sweep and today of dars.toml.
    `previous` is the result that selection.keep_within may keep.
    Raises InputError, whose text lists all that is wrong.
    """
    if unknown := [section for section in settings or () if section not in _SECTIONS]:
        raise bad_input(
            "settings", f"plan() has no use for the section '{unknown[0]}'. It takes {', '.join(_SECTIONS)}."
        )
    parsed = parse_settings({**(settings or {}), "tiers": tiers, "releases": releases})
    if parsed.dependencies.path or parsed.today.path:
        raise bad_input("settings", "plan() reads no file. Pass the table as a frame.")
    names = [tier.name for tier in parsed.tiers]
    backlog = Backlog(parsed.releases, has_sales=sales is not None)
    catalog, of_catalog = catalog_from_frames(requirements, rules, dependencies, bundles, today, names, items, backlog)
    purchases, of_sales = purchases_from_frame(sales, catalog)
    last = held(previous.plan_items, parsed.selection.main_method) if previous else {}
    harvest = mine_and_decide(Inputs(catalog, purchases, (*of_catalog, *of_sales), {}, ()), parsed, last, SERIAL)
    assert harvest.model is not None
    tables = harvest.tables() | {
        "dependencies": result_rows.dependencies(harvest.model),
        "influences": result_rows.influences(harvest.model),
    }
    return Result(**{table.name: tables[table.name] for table in fields(Result)})
