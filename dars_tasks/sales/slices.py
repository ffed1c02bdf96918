"""Keeping the memory for each record small: its codes are narrow, and work on them goes a slice at a time."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Ints

SLICE_RECORDS = 2**22  # the work on so many takes about 150 MB


def slices(records: int) -> Iterator[slice]:
    """Cut so many records into slices. There is always at least one."""
    for start in range(0, max(records, 1), SLICE_RECORDS):
        yield slice(start, start + SLICE_RECORDS)


def count_codes(codes: NDArray[np.unsignedinteger], among: Bools, distinct: int) -> Ints:
    """Count how many of the marked records hold each code below `distinct`."""
    counts = np.zeros(distinct, dtype=np.int64)
    for part in slices(len(codes)):
        counts += np.bincount(codes[part][among[part]], minlength=distinct)
    return counts


def code_type(distinct: int) -> type[pl.UInt8 | pl.UInt16 | pl.UInt32]:
    """Return the narrowest type that holds so many codes."""
    if distinct <= 2**8:
        return pl.UInt8
    if distinct <= 2**16:
        return pl.UInt16
    return pl.UInt32


class GrowingColumn:
    """Whole numbers from 0 that arrive in parts, held in `dtype` until one needs a wider type.

    A bytearray grows in place, whereas joining the parts at the end would take twice their memory.
    """

    def __init__(self, dtype: type[np.unsignedinteger]) -> None:
        self._dtype = np.dtype(dtype)
        self._bytes = bytearray()

    def extend(self, numbers: NDArray[np.unsignedinteger]) -> None:
        """Add numbers at the end."""
        needed = np.promote_types(self._dtype, np.min_scalar_type(numbers.max(initial=0)))
        if needed != self._dtype:
            self._bytes = bytearray(np.frombuffer(self._bytes, self._dtype).astype(needed).data)
            self._dtype = needed
        self._bytes += numbers.astype(self._dtype).data

    def series(self, name: str) -> pl.Series:
        """Return the numbers without copying them. No more can be added after that."""
        return pl.Series(name, np.frombuffer(self._bytes, self._dtype))
