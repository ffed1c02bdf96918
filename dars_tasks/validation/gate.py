"""The gate for files. Great Expectations judges each value once, and takes seconds to load, so only for a new one."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from ..domain.catalog import Bools
from ..domain.findings import Finding
from .checks import EXPECTATIONS, Check, Gate
from .fingerprint import validation_fingerprint

VERDICTS = pl.Schema({"key": pl.UInt64, "fails": pl.Boolean})
_REMEMBERED_ROWS = 100_000  # of a larger batch, only the rows that fail are worth their room


class RememberingGate:
    """Keeps the score, and the verdicts that the next run may start from."""

    def __init__(self, known: pl.DataFrame | None = None) -> None:
        self._known = pl.DataFrame(schema=VERDICTS) if known is None else known
        self._fingerprint = validation_fingerprint()
        self._verdicts = [pl.DataFrame(schema=VERDICTS)]
        self._checked: Counter[tuple[str, Check]] = Counter()
        self._failed: Counter[tuple[str, Check]] = Counter()

    def __call__(self, suite: str, values: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Bools]:
        keys = {check.name: self._keys(values[check.column], check) for check in checks}
        known, failed = self._known["key"].implode(), self._known.filter("fails")["key"].implode()
        failing = {name: column.is_in(failed).to_numpy(writable=True) for name, column in keys.items()}
        new = np.any([~column.is_in(known).to_numpy() for column in keys.values()], axis=0)
        if new.any():
            new |= any(check.kind == "unique" for check in checks)
            for name, fails in self._expectations(suite, values.filter(new), checks).items():
                failing[name][new] = fails
        kept = np.any(list(failing.values()), axis=0) | (values.height <= _REMEMBERED_ROWS)
        for check in checks:
            self._verdicts.append(pl.DataFrame({"key": keys[check.name], "fails": failing[check.name]}).filter(kept))
            self._checked[suite, check] += values.height
            self._failed[suite, check] += int(failing[check.name].sum())
        return failing

    def verdicts(self) -> pl.DataFrame:
        return pl.concat(self._verdicts).unique("key")

    def findings(self) -> list[Finding]:
        return [
            Finding(
                "info",
                f"gx.{suite}.{check.name}",
                f"{suite}, {check.name.replace('_', ' ')} ({EXPECTATIONS[check.kind]}): "
                f"{self._failed[suite, check]:,} failed, of {checked:,} values that needed checking.",
                count=self._failed[suite, check],
            )
            for (suite, check), checked in self._checked.items()
        ]

    @cached_property
    def _expectations(self) -> Gate:
        from .expectations import Expectations

        return Expectations()

    def _keys(self, column: pl.Series, check: Check) -> pl.Series:
        """A hash of each value with all else that its verdict depends on."""
        context = hashlib.sha256(f"{self._fingerprint} {check} {column.dtype}".encode())
        if check.kind == "unique":
            context.update(column.hash().to_numpy().tobytes())
        # Mixed in afterwards, since a null has one hash whatever the seed.
        return pl.Series(column.hash().to_numpy() ^ np.uint64(int.from_bytes(context.digest()[:8])))
