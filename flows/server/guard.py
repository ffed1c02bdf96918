"""Keeping web pages out.

A browser lets any page send requests to 127.0.0.1, and the flows take paths. Such a request names the page in Origin,
or in Host if the page's name has been pointed at this machine. Other programs send no Origin.
"""

from collections.abc import Collection
from http import HTTPStatus
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")
_REFUSAL = "This server answers only at 127.0.0.1 or localhost, and only its own pages. See dars serve --allow-host.\n"


def guarded(app: ASGIApp, allowed_hosts: Collection[str]) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or is_welcome(Headers(scope=scope), allowed_hosts):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await PlainTextResponse(_REFUSAL, HTTPStatus.FORBIDDEN)(scope, receive, send)

    return serve


def is_welcome(headers: Headers, allowed_hosts: Collection[str]) -> bool:
    """Any port will do, since a tunnel changes it. But a page on another port than the request's is another site."""
    try:
        host, port = _address(f"//{headers.get('host', '')}")
        origins = [_address(origin) for origin in headers.getlist("origin")]
    except ValueError:
        return False
    # A frame or an image sends no Origin. A link to the UI may be followed from anywhere.
    foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    embedded = foreign and not origins and headers.get("sec-fetch-dest") != "document"
    return (
        (host in _THIS_MACHINE or host in allowed_hosts)
        and all(name in allowed_hosts or (name in _THIS_MACHINE and other == port) for name, other in origins)
        and not embedded
    )


def _address(url: str) -> tuple[str | None, int | None]:
    parts = urlsplit(url)
    return None if "@" in url else parts.hostname, parts.port
