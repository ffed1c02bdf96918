"""Counts and lists as messages word them."""

from collections.abc import Iterable


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Word a count with its noun, such as "1 tier" or "1,200 rows". The plural is the noun with an s by default."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"


def and_more(count: int) -> str:
    """Word the end of a list of which so many entries are left out."""
    return f"and {count:,} more"


def listed(items: Iterable[str], most: int | None = None, separator: str = ", ") -> str:
    """Join names into a list, such as "a, b and 5 more". An empty list is "nothing".

    With `most`, only so many are named. But a single further one is named too, since that is as short as counting it.
    """
    names = list(items)
    if not names:
        return "nothing"
    if most is not None and len(names) > most + 1:
        return f"{separator.join(names[:most])} {and_more(len(names) - most)}"
    return separator.join(names)
