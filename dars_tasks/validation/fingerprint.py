"""The fingerprint of the code that runs the checks, which every stored verdict depends on."""

import hashlib
from pathlib import Path

from ..domain.versions import version

_FOLDER = Path(__file__).parent
_LIBRARIES = ("great_expectations", "pandas", "polars")


def validation_fingerprint() -> str:
    """Hash the source of this folder and the versions of the libraries that it uses, without importing them."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for source in sorted(_FOLDER.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
