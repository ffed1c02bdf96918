"""The public function `plan`: the whole pipeline on frames in memory, with no server and no files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import polars as pl

from .analysis import result_rows
from .analysis.kept_plans import PreviousSelections, previous_selections
from .backlog.build_catalog import catalog_from_frames
from .backlog.requirements_reader import RequirementsReader
from .domain.findings import bad_input
from .domain.inputs import Inputs
from .domain.runner import SERIAL
from .runs.stages import mine_and_plan
from .sales.frames import purchases_from_frame
from .settings.loading import parse_settings
from .settings.project import Settings

_SECTIONS = ("resampling", "dependencies", "selection", "sweep", "today", "accounts", "demand", "sales", "requirements")
_REQUIREMENTS_KEYS = (
    "columns",
    "shipped_when",
    "subtask_when",
    "values",
    "default_estimate",
    "estimate_unit",
    "keep",
    "drop",
)
_SALES_KEYS = ("min_quantity", "ignore_customer_case")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What `plan` returns: frames with the columns of the result tables of the same names, less `run_id`."""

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
    today: pl.DataFrame = field(default_factory=pl.DataFrame)
    usage_limits: pl.DataFrame = field(default_factory=pl.DataFrame)
    revenue: pl.DataFrame = field(default_factory=pl.DataFrame)
    revenue_by_tier: pl.DataFrame = field(default_factory=pl.DataFrame)
    revenue_moves: pl.DataFrame = field(default_factory=pl.DataFrame)
    off_sale: pl.DataFrame = field(default_factory=pl.DataFrame)
    track_record: pl.DataFrame = field(default_factory=pl.DataFrame)
    track_events: pl.DataFrame = field(default_factory=pl.DataFrame)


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
    accounts: pl.DataFrame | None = None,
    demand: pl.DataFrame | None = None,
    previous: Result | None = None,
    settings: Mapping[str, Mapping[str, object]] | None = None,
) -> Result:
    """Mine the dependencies and plan each tier, and the roadmap. With no tier, release or sweep, only mine.

    Each frame has the columns of the input table of its name.

    Args:
        requirements: The features or products to choose from, each with an `id` and a `value`.
        sales: Who bought what, in the long layout. With `accounts`, who uses what.
        tiers: For each tier, the keys of a `[[tiers]]` entry.
        releases: For each release in order, the keys of a `[[releases]]` entry.
        rules: Hard constraints between requirements.
        dependencies: Stated dependencies, which replace the mined ones of the same pairs.
        bundles: Requirements that together have a value other than their sum.
        items: Which requirements each thing sold grants.
        today: The tiers as they are sold now.
        accounts: Which of today's tiers each customer has, and what they pay.
        demand: The periods in which requirements were on sale. It turns on `demand.on_sale`, unless that is set.
        previous: An earlier result, whose plans `selection.keep_within` may keep.
        settings: The sections `resampling`, `dependencies`, `selection`, `sweep`, `today`, `accounts` and `demand` of
            dars.toml, and `min_quantity` and `ignore_customer_case` of `sales`. Also `requirements`, less the keys
            on files.

    Raises:
        InputError: Its text lists all that is wrong with the inputs.
    """
    parsed = _parse_arguments(settings or {}, tiers, releases)
    if demand is not None and parsed.demand.on_sale is None:
        parsed = parsed.model_copy(update={"demand": parsed.demand.model_copy(update={"on_sale": True})})
    tier_names = [tier.name for tier in parsed.tiers]
    reader = RequirementsReader(parsed.releases, parsed.requirements, has_sales=sales is not None)
    catalog, catalog_findings = catalog_from_frames(
        requirements, rules, dependencies, bundles, today, tier_names, items, reader, demand
    )
    purchases, sales_findings = purchases_from_frame(sales, catalog, accounts, parsed)
    inputs = Inputs(catalog, purchases, (*catalog_findings, *sales_findings), {}, ())
    plans_to_keep: PreviousSelections = {}
    if previous:
        plans_to_keep = previous_selections(previous.plan_items, parsed.selection.main_method)

    result = mine_and_plan(inputs, parsed, plans_to_keep, SERIAL)
    assert result.model is not None
    tables = result.tables() | {
        "dependencies": result_rows.dependencies(result.model),
        "influences": result_rows.influences(result.model),
    }
    return Result(**{table.name: tables[table.name] for table in fields(Result)})


def _parse_arguments(
    settings: Mapping[str, object], tiers: Sequence[Mapping[str, object]], releases: Sequence[Mapping[str, object]]
) -> Settings:
    """Validate the settings that `plan` was given, and refuse those that concern files or operation."""
    for section in settings:
        if section not in _SECTIONS:
            message = f"plan() has no use for the section '{section}'. It takes {', '.join(_SECTIONS)}."
            raise bad_input("settings", message)
    parsed = parse_settings({**settings, "tiers": tiers, "releases": releases})
    if parsed.sales.model_fields_set - set(_SALES_KEYS):
        message = f"plan() has no use for the section 'sales' beyond {' and '.join(_SALES_KEYS)}. Filter the frame."
        raise bad_input("settings", message)
    if unused := sorted(parsed.requirements.model_fields_set - set(_REQUIREMENTS_KEYS)):
        raise bad_input("settings", f"plan() reads no file, so it has no use for requirements.{unused[0]}.")
    if parsed.dependencies.is_given or parsed.today.is_given or parsed.accounts.is_given or parsed.demand.is_given:
        raise bad_input("settings", "plan() reads no file or database. Pass the table as a frame.")
    return parsed
