import pytest

from tests.projects import night, write_small_project


@pytest.fixture(scope="session")
def odd_names():
    return ("=1+1", "<b>x</b></script><img src=x>", "[red]x [a](b) \x1b[2J", "{=SUM(1)} | *é*")


@pytest.fixture(scope="session")
def odd(tmp_path_factory, odd_names):
    """The small project, with names and a tier that look like formulas and markup."""
    project = write_small_project(tmp_path_factory.mktemp("odd") / "it's odd", odd_names)
    night(project, "tiers.basic.name=<i>[bold]'basic", "sweep.steps=3")
    return project
