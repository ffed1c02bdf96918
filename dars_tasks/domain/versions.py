"""The versions of the installed libraries, found without importing them."""

import re
from functools import cache
from importlib.metadata import distribution


@cache
def version(package: str) -> str:
    """Return what `importlib.metadata.version` does, without the milliseconds to parse the package's description."""
    installed = distribution(package)
    headers, _, _ = (installed.read_text("METADATA") or "").partition("\n\n")
    if stated := re.search(r"^Version: (\S+)$", headers, re.MULTILINE):
        return stated[1]
    return installed.version
