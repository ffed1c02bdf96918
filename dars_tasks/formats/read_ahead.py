"""Reading the next batch on another core while the present one is worked on."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import polars as pl


def read_ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Yield the same batches, and raise any error in its turn. A table of one batch needs no thread."""
    batch = next(batches, None)
    if batch is None:
        return
    yield batch
    batch = next(batches, None)
    with ThreadPoolExecutor(1, "dars-reader") as thread:
        while batch is not None:
            following = thread.submit(next, batches, None)
            yield batch
            batch = following.result()
