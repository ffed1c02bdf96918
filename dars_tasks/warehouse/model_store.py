"""Storing a dependency model, once however many runs find it, and loading it again."""

import hashlib
import json

import numpy as np
import polars as pl

from ..analysis import result_rows
from ..domain.catalog import Bundle, Catalog, Ints, Rule, StatedDependency
from ..mining.counts import Counts
from ..mining.influence import Influence
from ..mining.model import LOSSES, Model, Placebo, pair_matrix
from ..mining.resampling import Resample
from .connection import Connection
from .packing import store_rows
from .results import Results

# In the order of the digests that are stored already, whether the model was mined or loaded.
_DIGESTED = (
    *("requirement", "depends_on", "strength", "source"),
    *("with_both", "with_requirement_only", "with_depends_on_only", "with_neither"),
    *("odds_ratio", "ci_low", "ci_high", "p_value", "observed_eells", "eells"),
)


def store_model(db: Connection, model: Model, run_id: int) -> int:
    """Return the id of the identical stored model, or store this one under the run's id."""
    digest = _digest(model)
    known = db.execute("SELECT model_id FROM store.models WHERE digest = ?", [digest]).fetchall()
    if known:
        return int(known[0][0])
    db.execute("INSERT INTO store.models VALUES (?, ?)", [run_id, digest])
    influences = result_rows.influences(model).drop("influence")
    store_rows(db, run_id, result_rows.dependencies(model), influences, result_rows.pair_counts(model))
    return run_id


def load_model(results: Results, run_id: int) -> Model:
    """The model that this run mined or planned with."""
    run = results.run(run_id)
    requirements = results.table("requirements", run_id).sort("ordinal")
    ids, size = requirements["requirement"], len(requirements)
    position = {id_: place for place, id_ in enumerate(ids)}
    dependencies, influences, pairs = (
        results.model_table(name, run["model_id"])
        .with_columns(pl.col("requirement", "depends_on").cast(pl.Enum(ids)).to_physical().cast(pl.Int64))
        .sort("requirement", "depends_on")
        for name in ("dependencies", "influences", "pair_counts")
    )
    catalog = Catalog(
        tuple(ids),
        tuple(requirements["name"]),
        requirements["value"].to_numpy(),
        requirements["cost"].to_numpy(),
        requirements["stated_probability"].to_numpy(),
        tuple(
            Rule(row["rule"], position[row["requirement"]], tuple(position[id_] for id_ in row["others"]), row["line"])
            for row in results.table("rules", run_id).sort("ordinal").to_dicts()
        ),
        tuple(
            Bundle(tuple(position[id_] for id_ in row["requirements"]), row["value"])
            for row in results.table("bundles", run_id).sort("ordinal").to_dicts()
        ),
        tuple(
            StatedDependency(*row)
            for row in dependencies.filter(source="stated").select("requirement", "depends_on", "strength").rows()
        ),
        {
            row["tier"]: tuple(position[id_] for id_ in row["requirements"])
            for row in results.table("today", run_id).sort("ordinal").to_dicts()
        },
        demands={
            resource: rows.sort(pl.col("requirement").cast(pl.Enum(ids)))["amount"].to_numpy()
            for (resource,), rows in results.table("demands", run_id).group_by("resource", maintain_order=True)
        },
        shipped=None if requirements["shipped"].has_nulls() else tuple(requirements["shipped"].arg_true()),
    )

    def joint(column: str) -> Ints:
        upper = pair_matrix(pairs, column, size).astype(np.int64)
        return np.maximum(upper, upper.T)

    resample = None
    if run["resampled"]:
        drawn = Counts(run["samples"], joint("resampled_with_both"))
        resample = Resample(drawn, run["resampling_error"], run["resampling_stop"], run["resampling_repair"])
    influence = Influence(pair_matrix(influences, "positive", size), pair_matrix(influences, "negative", size))
    placebo = None
    if run.get("placebo_customers") is not None:
        placebo = Placebo(run["placebo_customers"], run["placebo_found"], run["placebo_shuffled"])
    counts = Counts(run["customers"], joint("with_both"))
    switchers = requirements["switchers"].to_numpy()
    return Model(catalog, counts, resample, dependencies, influence, switchers, run.get("measure") or "eells", placebo)


def _digest(model: Model) -> str:
    digest = hashlib.sha256(json.dumps(model.catalog.ids).encode())
    columns = (*_DIGESTED, *(() if model.measure == "eells" else LOSSES))
    digest.update(model.dependencies.select(columns).write_csv().encode())
    counts = [model.counts, model.resample.counts] if model.resample else [model.counts]
    for matrix in (model.influence.positive, model.influence.negative, *(count.joint for count in counts)):
        digest.update(matrix.tobytes())
    return digest.hexdigest()
