import pytest

from dars_tasks.validation.checks import polars_gate
from dars_tasks.validation.gate import RememberingGate


@pytest.fixture
def quick_gate(monkeypatch):
    """Runs the checks with Polars, which fails the same rows as Great Expectations in a fraction of the time."""
    monkeypatch.setattr(RememberingGate, "_expectations", staticmethod(polars_gate))
