"""Noticing that an appended file repeats the one before it, so that their rows would count twice."""

from ..formats.query_result import PREAMBLE_LINES, whole_lines
from ..formats.source import Source

_COMPARED_BYTES = 2**16  # of the earlier file


def repeats_most_rows(source: Source, earlier: bytes, header_line: int) -> bool:
    """Tell whether at least half of the first rows of an earlier content recur.

    In a file they must stand on the same lines. A query's rows have no order, so there they may stand anywhere.
    """
    lines = earlier[:_COMPARED_BYTES].splitlines()
    if source.is_query_result:
        rows = set(lines[PREAMBLE_LINES:])
        absent = set(rows)
        for block in whole_lines(source):
            absent.difference_update(block.splitlines())
        return bool(rows) and len(absent) <= len(rows) / 2
    old = lines[header_line:]
    new = source.head(_COMPARED_BYTES).splitlines()[header_line:]
    same = sum(first == second for first, second in zip(old, new, strict=False))
    return bool(old) and same >= len(old) / 2
