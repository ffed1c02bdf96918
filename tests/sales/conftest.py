import pytest

from dars_tasks.validation.caching import CachingChecker
from dars_tasks.validation.checks import check_with_polars


@pytest.fixture
def quick_gate(monkeypatch):
    """Runs the checks with Polars, which fails the same rows as Great Expectations in a fraction of the time."""
    monkeypatch.setattr(CachingChecker, "_expectations", staticmethod(check_with_polars))
