"""The last model again, if mining would only repeat it."""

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
from ..warehouse.purchase_store import load_doubts
from .stored_run import Run


def fingerprint(inputs: Inputs, settings: Settings) -> str:
    """Of all that a model follows from, the code that mines it included."""
    catalog, purchases = inputs.catalog, inputs.purchases
    said = (
        (catalog.ids, catalog.names, catalog.rules, catalog.stated_dependencies, catalog.stated_probability.tolist()),
        (purchases.matrix.shape, purchases.segments, purchases.together),
        (settings.resampling, settings.dependencies),
        (np.__version__, pl.__version__, scipy.__version__),
    )
    digest = hashlib.sha256(ascii(said).encode())
    for numbers in (purchases.matrix.indptr, purchases.matrix.indices, purchases.segment):
        digest.update(b"" if numbers is None else np.ascontiguousarray(numbers).data)
    for source in sorted(Path(mining.__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def unchanged_model(run: Run, inputs: Inputs) -> Model | None:
    last = run.results.latest("mining_run")
    if last is None or (doubts := load_doubts(run.db, last, fingerprint(inputs, run.project.settings))) is None:
        return None
    return replace(load_model(run.results, last), catalog=inputs.catalog, doubts=doubts)
