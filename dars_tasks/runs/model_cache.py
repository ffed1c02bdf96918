"""Reusing the latest model when mining would only repeat it."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import scipy

from .. import mining
from ..domain.inputs import Inputs
from ..mining.model import Model
from ..settings.project import Settings
from ..warehouse.model_store import load_model
from ..warehouse.purchase_store import load_mining_findings
from .stored_run import RecordedRun


def model_fingerprint(inputs: Inputs, settings: Settings) -> str:
    """Hash all that a model follows from, including the code that mines it and the versions of its libraries."""
    catalog, purchases = inputs.catalog, inputs.purchases
    ingredients = (
        (catalog.ids, catalog.names, catalog.rules, catalog.stated_dependencies, catalog.stated_probability.tolist()),
        (purchases.matrix.shape, purchases.segments, purchases.together, sorted(catalog.today.items())),
        (settings.resampling, settings.dependencies, settings.demand, sorted(catalog.on_sale.items())),
        (np.__version__, pl.__version__, scipy.__version__),
    )
    digest = hashlib.sha256(ascii(ingredients).encode())
    arrays = [purchases.matrix.indptr, purchases.matrix.indices, purchases.segment]
    if packages := purchases.packages:
        arrays += [packages.owned.indptr, packages.owned.indices, packages.grants.indptr, packages.grants.indices]
    if orders := purchases.orders:
        arrays += [
            orders.quantities.indptr,
            orders.quantities.indices,
            orders.quantities.data,
            orders.customer,
            orders.day,
        ]
    for array in arrays:
        if array is not None:
            digest.update(np.ascontiguousarray(array).data)
    if accounts := purchases.accounts:
        digest.update(ascii(accounts.tiers).encode())
        for of_accounts in (accounts.holds, accounts.tier, accounts.add_ons.indptr, accounts.add_ons.indices):
            digest.update(of_accounts.tobytes())
        digest.update(accounts.pays.tobytes())
    for source in sorted(Path(mining.__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def find_unchanged_model(run: RecordedRun, inputs: Inputs) -> Model | None:
    """Return the latest stored model if it has the fingerprint of these inputs, or else None.

    The model gets the present catalog, since values, costs and the like may change without changing what is mined.
    """
    model_run_id = run.results.latest("mining_run")
    if model_run_id is None:
        return None
    findings = load_mining_findings(run.db, model_run_id, model_fingerprint(inputs, run.project.settings))
    if findings is None:
        return None
    return replace(load_model(run.results, model_run_id), catalog=inputs.catalog, mining_findings=findings)
