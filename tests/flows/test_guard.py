"""Which requests the built-in server takes. `test_serving.py` sends some to a real one."""

import pytest
from starlette.datastructures import Headers

from dars_flows.server.guard import is_allowed

HERE = {"host": "127.0.0.1:4200"}


@pytest.mark.parametrize(
    "headers",
    [
        HERE,
        HERE | {"origin": "http://127.0.0.1:4200", "sec-fetch-site": "same-origin"},
        HERE | {"origin": "http://localhost:4200"},
        HERE | {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"},  # a link
        {"host": "LOCALHOST:9000", "origin": "http://localhost:9000"},  # a tunnel
        {"host": "[::1]:9000", "origin": "http://[::1]:9000"},
        {"host": "localhost", "origin": "http://localhost"},
        {"host": "dars.example", "origin": "https://dars.example"},  # a proxy
        HERE | {"origin": "https://dars.example"},
    ],
)
def test_programs_and_the_servers_own_pages_are_welcome(headers):
    assert is_allowed(Headers(headers), ["dars.example"])


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"host": "other.example:4200"},
        {"host": "other.example:4200", "origin": "http://other.example:4200"},
        {"host": "127.0.0.1.other.example:4200"},
        {"host": "other.example@127.0.0.1"},
        {"host": "127.0.0.1:port"},
        {"host": "[::1"},
        HERE | {"origin": "http://other.example:4200"},
        HERE | {"origin": "http://localhost.other.example:4200"},
        HERE | {"origin": "http://127.0.0.1:3000"},
        HERE | {"origin": "null"},
        HERE | {"origin": ""},
        HERE | {"sec-fetch-site": "cross-site", "sec-fetch-dest": "iframe"},
    ],
)
def test_other_pages_and_names_are_not(headers):
    assert not is_allowed(Headers(headers), ["dars.example"])
