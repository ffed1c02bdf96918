"""Waiting for the server's database in the caller's place.

Many of Prefect's transactions read before they write. If another one writes in between, SQLite fails them at once,
whatever its time-out, and the server answers 503 with nothing stored. Prefect's client then sleeps for seconds and
asks again; the UI, curl and a webhook just fail.
"""

import asyncio
import random
import time
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PATIENCE_SECONDS = 60  # as long as SQLite waits in the other cases
_LONGEST_PAUSE = 0.1


def patient(app: ASGIApp) -> ASGIApp:
    """Repeat a request that the database was too busy for."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        body: list[Message] = []
        while time.monotonic() < deadline:
            if await _answered(app, scope, _replaying(body, receive), send):
                return None
            await asyncio.sleep(random.uniform(0, _LONGEST_PAUSE))
        return await app(scope, _replaying(body, receive), send)

    return serve


async def _answered(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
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
    """Give what earlier attempts received, and then receive more."""
    earlier = list(received)

    async def replay() -> Message:
        if earlier:
            return earlier.pop(0)
        received.append(await receive())
        return received[-1]

    return replay
