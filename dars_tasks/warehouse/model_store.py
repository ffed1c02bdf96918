"""Storing a dependency model, once however many runs find it, and loading it again."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ..analysis import result_rows
from ..domain.catalog import Bundle, Catalog, Ints, Rule, StatedDependency, UsageLimit
from ..domain.purchases import Purchases
from ..mining.counts import Counts
from ..mining.influence import Influence
from ..mining.model import LOST_SHARE_COLUMNS, Model, Placebo, pair_matrix
from ..mining.record import TrackRecord
from ..mining.resampling import Resample
from ..revenue.usage_patterns import USAGE_PATTERNS, from_patterns
from ..settings.mining import Measure
from .connection import Connection
from .packing import store_model_rows
from .results import Results

# In the order of the digests that are stored already, whether the model was mined or loaded.
_DIGESTED_COLUMNS = (
    *("requirement", "depends_on", "strength", "source"),
    *("with_both", "with_requirement_only", "with_depends_on_only", "with_neither"),
    *("odds_ratio", "ci_low", "ci_high", "p_value", "observed_eells", "eells"),
)


def store_model(db: Connection, model: Model, run_id: int) -> int:
    """Store a model under the id of its run, unless an identical one is stored. Return the id of the stored model."""
    digest = _digest(model)
    identical = db.execute("SELECT model_id FROM store.models WHERE digest = ?", [digest]).fetchall()
    if identical:
        return int(identical[0][0])
    db.execute("INSERT INTO store.models VALUES (?, ?)", [run_id, digest])
    influences = result_rows.influences(model).drop("influence")
    store_model_rows(db, run_id, result_rows.dependencies(model), influences, result_rows.pair_counts(model))
    return run_id


def load_model(results: Results, run_id: int) -> Model:
    """Load the model that a run mined or planned with, together with that run's catalog."""
    run = results.run(run_id)
    requirements = results.table("requirements", run_id).sort("ordinal")
    ids = requirements["requirement"]
    size = len(ids)
    dependencies = _by_position(results.model_table("dependencies", run["model_id"]), ids)
    influences = _by_position(results.model_table("influences", run["model_id"]), ids)
    pair_counts = _by_position(results.model_table("pair_counts", run["model_id"]), ids)

    catalog = _with_pricing_page(_load_catalog(results, run_id, requirements, dependencies), results, run_id)
    entitled = None
    if not requirements["entitled"].has_nulls():
        entitled = requirements["entitled"].to_numpy()
    counts = Counts(run["customers"], _symmetric_counts(pair_counts, "with_both", size), entitled)
    resample = _load_resample(run, pair_counts, size)
    influence = Influence(pair_matrix(influences, "positive", size), pair_matrix(influences, "negative", size))
    switchers = requirements["switchers"].to_numpy()
    measure: Measure = run.get("measure") or "eells"  # the only one that schema 1 knew
    model = Model(catalog, counts, resample, dependencies, influence, switchers, measure, _load_placebo(run))
    return _with_dated_sales(model, results, run, requirements)


def _with_dated_sales(model: Model, results: Results, run: Mapping[str, Any], requirements: pl.DataFrame) -> Model:
    """Add what a run learnt from the dates and orders of its sales."""

    def rows_of(table: str, *naming_requirements: str) -> pl.DataFrame:
        rows = results.table(table, run["run_id"]).drop("run_id")
        ids = pl.Enum(requirements["requirement"])
        return rows.with_columns(pl.col(name).cast(ids).to_physical().cast(pl.Int64) for name in naming_requirements)

    buyers_on_sale = None
    if not requirements["buyers_on_sale"].has_nulls():
        buyers_on_sale = requirements["buyers_on_sale"].to_numpy()
    return replace(
        model,
        within=run["mined_within"] or "customers",
        buyers_on_sale=buyers_on_sale,
        off_sale=rows_of("off_sale", "requirement"),
        track_record=TrackRecord(rows_of("track_record"), rows_of("track_events", "requirement", "depends_on")),
    )


def load_accounts(results: Results, model_run_id: int, catalog: Catalog) -> Purchases | None:
    """Load the accounts that a run mined, as far as they were published, or return None if it had none."""
    return from_patterns(results.table(USAGE_PATTERNS, model_run_id), catalog)


def _by_position(pairs: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    """Replace the ids in rows of pairs with their positions in the catalog, and sort by those."""
    positions = pl.col("requirement", "depends_on").cast(pl.Enum(ids)).to_physical().cast(pl.Int64)
    return pairs.with_columns(positions).sort("requirement", "depends_on")


def _load_catalog(results: Results, run_id: int, requirements: pl.DataFrame, dependencies: pl.DataFrame) -> Catalog:
    ids = requirements["requirement"]
    position = {id_: number for number, id_ in enumerate(ids)}

    def rows_of(table: str) -> list[dict[str, Any]]:
        return results.table(table, run_id).sort("ordinal").to_dicts()

    def positions_of(members: Iterable[str]) -> tuple[int, ...]:
        return tuple(position[id_] for id_ in members)

    rules = tuple(
        Rule(row["rule"], position[row["requirement"]], positions_of(row["others"]), row["line"])
        for row in rows_of("rules")
    )
    bundles = tuple(Bundle(positions_of(row["requirements"]), row["value"]) for row in rows_of("bundles"))
    stated = dependencies.filter(source="stated").select("requirement", "depends_on", "strength")
    today = {row["tier"]: positions_of(row["requirements"]) for row in rows_of("today")}
    demands = {}
    for (resource,), rows in results.table("demands", run_id).group_by("resource", maintain_order=True):
        demands[resource] = rows.sort(pl.col("requirement").cast(pl.Enum(ids)))["amount"].to_numpy()
    shipped = None
    if not requirements["shipped"].has_nulls():
        shipped = tuple(requirements["shipped"].arg_true())
    return Catalog(
        tuple(ids),
        tuple(requirements["name"]),
        requirements["value"].to_numpy(),
        requirements["cost"].to_numpy(),
        requirements["stated_probability"].to_numpy(),
        rules,
        bundles,
        tuple(StatedDependency(*row) for row in stated.rows()),
        today,
        demands=demands,
        shipped=shipped,
        unestimated=tuple(requirements["unestimated"].arg_true()),
    )


def _with_pricing_page(catalog: Catalog, results: Results, run_id: int) -> Catalog:
    """Add the list prices, add-ons and usage limits that a run stored."""
    tiers = results.table("today", run_id).sort("ordinal").to_dicts()
    add_ons = {row["tier"]: tuple(map(catalog.find, row["add_ons"])) for row in tiers if row["add_ons"]}
    add_on_prices: dict[int, float] = {}
    for row in tiers:
        stated = zip(add_ons.get(row["tier"], ()), row["add_on_prices"] or (), strict=True)
        add_on_prices |= {position: price for position, price in stated if price is not None}
    usage_limits = []
    for cells in results.table("usage_limits", run_id).sort("ordinal", maintain_order=True).partition_by("ordinal"):
        requirement = None
        if id_ := cells["requirement"][0]:
            requirement = catalog.find(id_)
        usage_limits.append(UsageLimit(cells["name"][0], dict(cells.select("tier", "cell").rows()), requirement))
    return replace(
        catalog,
        list_prices={row["tier"]: row["list_price"] for row in tiers if row["list_price"] is not None},
        price_cells={row["tier"]: row["price_cell"] for row in tiers if row["price_cell"]},
        add_ons=add_ons,
        add_on_prices=add_on_prices,
        usage_limits=tuple(usage_limits),
    )


def _symmetric_counts(pair_counts: pl.DataFrame, column: str, size: int) -> Ints:
    """Build the matrix of joint counts from rows that hold each unordered pair once."""
    triangle = pair_matrix(pair_counts, column, size).astype(np.int64)
    return np.maximum(triangle, triangle.T)


def _load_resample(run: Mapping[str, Any], pair_counts: pl.DataFrame, size: int) -> Resample | None:
    if not run["resampled"]:
        return None
    counts = Counts(run["samples"], _symmetric_counts(pair_counts, "resampled_with_both", size))
    return Resample(counts, run["resampling_error"], run["resampling_stop"], run["resampling_repair"])


def _load_placebo(run: Mapping[str, Any]) -> Placebo | None:
    if run.get("placebo_customers") is None:
        return None
    return Placebo(run["placebo_customers"], run["placebo_found"], run["placebo_shuffled"])


def _digest(model: Model) -> str:
    """Hash all that is stored of a model, so that two models with one digest can share their rows."""
    columns = list(_DIGESTED_COLUMNS)
    if model.measure != "eells":
        columns += LOST_SHARE_COLUMNS
    matrices = [model.influence.positive, model.influence.negative, model.counts.joint]
    if model.resample:
        matrices.append(model.resample.counts.joint)
    digest = hashlib.sha256(json.dumps(model.catalog.ids).encode())
    digest.update(model.dependencies.select(columns).write_csv().encode())
    for matrix in matrices:
        digest.update(matrix.tobytes())
    return digest.hexdigest()
