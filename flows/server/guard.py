"""Refusing requests that come from other sites' web pages (cross-site requests and DNS rebinding).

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
    """Wrap the server's application, so that it answers 403 to each request that `is_allowed` refuses."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or is_allowed(Headers(scope=scope), allowed_hosts):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await PlainTextResponse(_REFUSAL, HTTPStatus.FORBIDDEN)(scope, receive, send)

    return serve


def is_allowed(headers: Headers, allowed_hosts: Collection[str]) -> bool:
    """Say whether a request names an allowed host, and comes from no other site's page.

    Any port will do, since a tunnel changes it. But a page on another port than the request's is another site.
    """
    try:
        host, port = _address(f"//{headers.get('host', '')}")
        origins = [_address(origin) for origin in headers.getlist("origin")]
    except ValueError:
        return False
    if host not in _THIS_MACHINE and host not in allowed_hosts:
        return False
    for origin_host, origin_port in origins:
        is_own_page = origin_host in _THIS_MACHINE and origin_port == port
        if not is_own_page and origin_host not in allowed_hosts:
            return False
    # A frame or an image sends no Origin. A link to the UI may be followed from anywhere.
    is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    is_embedded = is_foreign and not origins and headers.get("sec-fetch-dest") != "document"
    return not is_embedded


def _address(url: str) -> tuple[str | None, int | None]:
    """Return a URL's host and port. A URL with a login in it has no host that could be trusted."""
    parts = urlsplit(url)
    if "@" in url:
        return None, parts.port
    return parts.hostname, parts.port
