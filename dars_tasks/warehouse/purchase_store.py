"""The purchases behind the latest model, kept privately for the runs that use that model again."""

import io
import json
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from scipy.sparse import csr_array

from ..domain.findings import Finding
from ..domain.purchases import Purchases
from .connection import Connection, transaction


def save_purchases(
    db: Connection, run_id: int, purchases: Purchases, fingerprint: str, doubts: Sequence[Finding]
) -> None:
    """Those of the latest completed run stay too, since this one may yet fail."""
    matrix, content = purchases.matrix, io.BytesIO()
    np.savez(
        content,
        shape=matrix.shape,
        pointers=matrix.indptr,
        requirements=matrix.indices.astype(np.min_scalar_type(matrix.shape[1])),
        segment=np.zeros(0, dtype=np.int32) if purchases.segment is None else purchases.segment.astype(np.int32),
        segments=np.array(purchases.segments, dtype=str),
    )
    with transaction(db):
        db.execute(
            "DELETE FROM sales.purchases WHERE mining_run IS DISTINCT FROM (SELECT mining_run FROM store.latest)"
        )
        row = [run_id, content.getvalue(), fingerprint, json.dumps(list(map(astuple, doubts)))]
        db.execute("INSERT INTO sales.purchases VALUES (?, ?, ?, ?)", row)


def load_doubts(db: Connection, run_id: int, fingerprint: str) -> tuple[Finding, ...] | None:
    """What mining remarked on in that run. None unless it had this fingerprint."""
    sql = "SELECT doubts FROM sales.purchases WHERE mining_run = ? AND fingerprint = ?"
    for (doubts,) in db.execute(sql, [run_id, fingerprint]).fetchall():
        return tuple(Finding(*fields) for fields in json.loads(doubts))
    return None


def load_purchases(db: Connection, run_id: int) -> Purchases | None:
    """None if an earlier release made the run, or the warehouse has been lost since."""
    for (content,) in db.execute("SELECT arrays FROM sales.purchases WHERE mining_run = ?", [run_id]).fetchall():
        arrays = dict(np.load(io.BytesIO(content)))
        flags = np.ones(len(arrays["requirements"]), dtype=bool)
        matrix = csr_array((flags, arrays["requirements"], arrays["pointers"]), shape=tuple(arrays["shape"]))
        segment = arrays["segment"].astype(np.int64) if len(arrays["segment"]) else None
        return Purchases(matrix, segment=segment, segments=tuple(arrays["segments"].tolist()))
    return None
