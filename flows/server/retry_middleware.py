"""Repeating requests for which the server's database was too busy.

Many of Prefect's transactions read before they write. If another one writes in between, SQLite fails them at once,
whatever its time-out, and the server answers 503 with nothing stored. Prefect's client then sleeps for seconds and
asks again; the UI, curl and a webhook just fail.
"""

import asyncio
import random
import time
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SECONDS_TO_RETRY = 60  # as long as SQLite waits in the other cases
_LONGEST_PAUSE = 0.1  # seconds; each pause is random, so that two requests do not collide again


def retrying_when_busy(app: ASGIApp) -> ASGIApp:
    """Wrap the server's application, so that it repeats a request instead of answering 503."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        deadline = time.monotonic() + _SECONDS_TO_RETRY
        body: list[Message] = []
        while time.monotonic() < deadline:
            if await _answered(app, scope, _replaying(body, receive), send):
                return None
            await asyncio.sleep(random.uniform(0, _LONGEST_PAUSE))
        return await app(scope, _replaying(body, receive), send)

    return serve


async def _answered(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    """Try a request once. Returns False, with nothing sent to the client, if the database was busy."""
    busy = False

    async def send_unless_busy(message: Message) -> None:
        nonlocal busy
        busy = busy or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
        if not busy:
            await send(message)

    try:
        await app(dict(scope), receive, send_unless_busy)  # a copy, since routing changes it
    except Exception:
        if not busy:  # the error behind a 503 is raised after the answer
            raise
    return not busy


def _replaying(received: list[Message], receive: Receive) -> Receive:
    """Return a receiver that gives the request's body as earlier tries read it, and then reads on."""
    earlier = list(received)

    async def replay() -> Message:
        if earlier:
            return earlier.pop(0)
        received.append(await receive())
        return received[-1]

    return replay
