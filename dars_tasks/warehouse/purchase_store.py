"""The purchases behind the latest model, stored privately for the runs that use that model again.

With them go the fingerprint of what was mined and the findings of mining, which a run that skips mining repeats.
"""

import io
import json
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..domain.findings import Finding
from ..domain.purchases import Accounts, Purchases
from .connection import Connection, transaction


def store_purchases(
    db: Connection, run_id: int, purchases: Purchases, fingerprint: str, mining_findings: Sequence[Finding]
) -> None:
    """Store a run's purchases, and delete older ones. The latest completed run's stay, since this one may yet fail."""
    findings_as_json = json.dumps([astuple(finding) for finding in mining_findings])
    row = [run_id, _to_npz(purchases), fingerprint, findings_as_json]
    with transaction(db):
        db.execute(
            "DELETE FROM sales.purchases WHERE mining_run IS DISTINCT FROM (SELECT mining_run FROM store.latest)"
        )
        db.execute("INSERT INTO sales.purchases VALUES (?, ?, ?, ?)", row)


def load_mining_findings(db: Connection, run_id: int, fingerprint: str) -> tuple[Finding, ...] | None:
    """Return the findings of a run's mining, or None unless what it mined had this fingerprint."""
    query = "SELECT doubts FROM sales.purchases WHERE mining_run = ? AND fingerprint = ?"
    rows = db.execute(query, [run_id, fingerprint]).fetchall()
    if not rows:
        return None
    return tuple(Finding(*fields) for fields in json.loads(rows[0][0]))


def load_purchases(db: Connection, run_id: int) -> Purchases | None:
    """Return the purchases that a run mined, or None if an earlier version made it or the warehouse was lost since."""
    rows = db.execute("SELECT arrays FROM sales.purchases WHERE mining_run = ?", [run_id]).fetchall()
    if not rows:
        return None
    return _from_npz(rows[0][0])


def _to_npz(purchases: Purchases) -> bytes:
    """Serialise the sparse matrix, the segments and the accounts. An empty `segment` stands for no segments."""
    matrix = purchases.matrix
    segment = np.zeros(0, dtype=np.int32)
    if purchases.segment is not None:
        segment = purchases.segment.astype(np.int32)
    content = io.BytesIO()
    np.savez(
        content,
        shape=matrix.shape,
        pointers=matrix.indptr,
        requirements=matrix.indices.astype(np.min_scalar_type(matrix.shape[1])),
        segment=segment,
        segments=np.array(purchases.segments, dtype=str),
        **_account_arrays(purchases.accounts),
    )
    return content.getvalue()


def _account_arrays(accounts: Accounts | None) -> dict[str, Any]:
    if accounts is None:
        return {}
    return {
        "tiers": np.array(accounts.tiers, dtype=str),
        "holds": accounts.holds,
        "tier": accounts.tier.astype(np.int32),
        "add_on_pointers": accounts.add_ons.indptr,
        "add_ons": accounts.add_ons.indices,
        "pays": accounts.pays,
    }


def _accounts_from(arrays: dict[str, Any]) -> Accounts | None:
    if "tiers" not in arrays:
        return None
    ones = np.ones(len(arrays["add_ons"]), dtype=bool)
    add_ons = csr_array((ones, arrays["add_ons"], arrays["add_on_pointers"]), shape=tuple(arrays["shape"]))
    tiers = tuple(arrays["tiers"].tolist())
    return Accounts(tiers, arrays["holds"], arrays["tier"].astype(np.int64), add_ons, arrays["pays"])


def _from_npz(content: bytes) -> Purchases:
    arrays = dict(np.load(io.BytesIO(content)))
    ones = np.ones(len(arrays["requirements"]), dtype=bool)
    matrix = csr_array((ones, arrays["requirements"], arrays["pointers"]), shape=tuple(arrays["shape"]))
    segment = None
    if len(arrays["segment"]):
        segment = arrays["segment"].astype(np.int64)
    segments = tuple(arrays["segments"].tolist())
    return Purchases(matrix, segment=segment, segments=segments, accounts=_accounts_from(arrays))
