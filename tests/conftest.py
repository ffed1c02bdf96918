import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets named by DARS_PUBLIC_DATA; see docs/performance.md."""
    folder = os.environ.get("DARS_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DARS_PUBLIC_DATA names no folder")
    return Path(folder).resolve()
