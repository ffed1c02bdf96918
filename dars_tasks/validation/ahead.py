"""Putting another core to work: Great Expectations loads while a large file is read, and checks while it is stored."""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from threading import Thread

import numpy as np
import polars as pl

from ..domain.catalog import Bools
from .checks import Check

# An import holds the interpreter's lock. The reader needs it after each call of Polars, and would wait 5 ms for it.
_SECONDS_PER_TURN = 0.0002
_LEAST_VALUES = 50_000  # fewer are checked in a moment


@contextmanager
def importing_expectations() -> Iterator[None]:
    """Import Great Expectations during the block. Its end waits for that, so no later import can clash with it."""

    def load() -> None:
        with suppress(Exception):  # the first check will say what is wrong
            import_module(".expectations", __package__)

    usual_turn = sys.getswitchinterval()
    sys.setswitchinterval(_SECONDS_PER_TURN)
    thread = Thread(target=load, name="dars-importer", daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()
        sys.setswitchinterval(usual_turn)


class EarlyVerdicts:
    """What Great Expectations has said of the values of one table before validation asks about them."""

    def __init__(self) -> None:
        self._judged: list[tuple[tuple[Check, ...], pl.DataFrame, dict[str, Bools]]] = []

    @contextmanager
    def judging(self, suite: str, values: pl.DataFrame, checks: Sequence[Check]) -> Iterator[None]:
        """Run the checks during the block, if the values are many. Each check must judge a value on its own."""
        if values.height < _LEAST_VALUES:
            yield
            return
        from .expectations import ExpectationsChecker

        with ThreadPoolExecutor(1, "dars-checker") as thread:
            failing = thread.submit(ExpectationsChecker(), suite, values, checks)
            yield
        self._judged.append((tuple(checks), values, failing.result()))

    def failing(self, values: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Bools] | None:
        """Return which rows fail each check, if these are exactly the values that were judged, and otherwise None."""
        judged = [(part, failing) for its_checks, part, failing in self._judged if its_checks == tuple(checks)]
        if not judged or not values.equals(pl.concat([part for part, _ in judged])):
            return None
        return {check.name: np.concatenate([failing[check.name] for _, failing in judged]) for check in checks}
