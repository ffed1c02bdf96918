"""Lists requirements by name, given their ids."""

from collections.abc import Iterable, Mapping, Sequence

from ...domain.phrases import listed


def listed_names(ids: Iterable[str], names: Mapping[str, str], most: int | None = None) -> str:
    """List the names of these requirements for a sentence. Beyond `most`, they are only counted."""
    return listed((names[id_] for id_ in ids), most)


def names_cell(ids: Sequence[str], names: Mapping[str, str], most: int | None = None) -> str:
    """List the names of these requirements for a table, which shows a dash where there are none."""
    return list_cell([names[id_] for id_ in ids], most)


def list_cell(entries: Sequence[str], most: int | None = None) -> str:
    """List some entries for a table, which shows a dash where there are none."""
    if not entries:
        return "-"
    return listed(entries, most)
