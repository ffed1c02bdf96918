import pytest

from tests.webhook import add_alerts, webhook


@pytest.fixture
def hook(planned):
    """The server that the planned project sends its alerts to."""
    with webhook() as server:
        add_alerts(planned, server)
        yield server
