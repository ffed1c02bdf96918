import pytest

from tests import projects
from tests.released import surface


@pytest.fixture(autouse=True)
def commands_that_start_at_once(monkeypatch):
    """surface.py knows only what is promised, so by itself it starts a new interpreter for each command."""

    def dars(folder, *arguments, statuses=(0,)):
        done = projects.dars(*arguments, cwd=folder)
        assert done.returncode in statuses, done.stderr
        return done.stdout

    monkeypatch.setattr(surface, "dars", dars)
