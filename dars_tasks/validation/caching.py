"""The checker for files, which caches the verdicts of Great Expectations from run to run.

Great Expectations takes seconds to load. So it judges each value only once, and is loaded only if there is a new one.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from ..domain.catalog import Bools
from ..domain.findings import Finding
from ..domain.phrases import counted
from .ahead import EarlyVerdicts
from .checks import EXPECTATIONS, Check, Checker
from .fingerprint import validation_fingerprint

VERDICTS = pl.Schema({"key": pl.UInt64, "fails": pl.Boolean})
_MOST_CACHED_ROWS = 100_000  # of a larger batch, only the rows that fail are worth their room


class CachingChecker:
    """A checker that asks Great Expectations only about values for which it has no verdict.

    It starts from the `known` verdicts, which an earlier run's `verdicts` gave, and from the `early` ones of
    this run. It also counts what it checks.
    """

    def __init__(self, known: pl.DataFrame | None = None, early: EarlyVerdicts | None = None) -> None:
        if known is None:
            known = pl.DataFrame(schema=VERDICTS)
        self._known = known
        self._early = early or EarlyVerdicts()
        self._fingerprint = validation_fingerprint()
        self._verdicts = [pl.DataFrame(schema=VERDICTS)]
        self._checked: Counter[tuple[str, Check]] = Counter()  # values, by suite and check
        self._failed: Counter[tuple[str, Check]] = Counter()

    def __call__(self, suite: str, values: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Bools]:
        """Run the checks of a suite on the values. Return, for each check by name, which rows fail it."""
        keys = {check.name: self._verdict_keys(values[check.column], check) for check in checks}
        known_keys = self._known["key"].implode()
        failing_keys = self._known.filter("fails")["key"].implode()
        failing = {name: column.is_in(failing_keys).to_numpy(writable=True) for name, column in keys.items()}
        is_new = np.any([~column.is_in(known_keys).to_numpy() for column in keys.values()], axis=0)
        if early := self._early.failing(values, checks):
            failing = early
        elif is_new.any():
            if any(check.kind == "unique" for check in checks):
                is_new = np.ones(values.height, dtype=bool)  # uniqueness can be judged only on the whole column
            for name, fails in self._expectations(suite, values.filter(is_new), checks).items():
                failing[name][is_new] = fails

        is_worth_caching = np.any(list(failing.values()), axis=0) | (values.height <= _MOST_CACHED_ROWS)
        for check in checks:
            verdicts = pl.DataFrame({"key": keys[check.name], "fails": failing[check.name]})
            self._verdicts.append(verdicts.filter(is_worth_caching))
            self._checked[suite, check] += values.height
            self._failed[suite, check] += int(failing[check.name].sum())
        return failing

    def verdicts(self) -> pl.DataFrame:
        """Return the verdicts on this run's values, for the next run to start from."""
        return pl.concat(self._verdicts).unique("key")

    def findings(self) -> list[Finding]:
        """Return a finding for each check that was run, which says how many values it saw and how many failed."""
        findings = []
        for (suite, check), checked in self._checked.items():
            failed = self._failed[suite, check]
            message = (
                f"{suite}, {check.name.replace('_', ' ')} ({EXPECTATIONS[check.kind]}): "
                f"{failed:,} failed, of {counted(checked, 'value')} that needed checking."
            )
            findings.append(Finding("info", f"gx.{suite}.{check.name}", message, count=failed))
        return findings

    @cached_property
    def _expectations(self) -> Checker:
        """The checker that runs Great Expectations, which is imported on first use."""
        from .expectations import ExpectationsChecker

        return ExpectationsChecker()

    def _verdict_keys(self, column: pl.Series, check: Check) -> pl.Series:
        """Hash each value together with all else that its verdict depends on."""
        context = hashlib.sha256(f"{self._fingerprint} {check} {column.dtype}".encode())
        value_hashes = column.hash().to_numpy()
        if check.kind == "unique":
            context.update(value_hashes.tobytes())
        context_hash = np.uint64(int.from_bytes(context.digest()[:8]))
        # The context is mixed in by XOR and not as a seed, since a null has one hash whatever the seed.
        return pl.Series(value_hashes ^ context_hash)
