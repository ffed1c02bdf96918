"""A Prefect server on 127.0.0.1 that ends with the process that started it, however that one ends.

Arguments: `temporary` or `persistent`, the ports to try (such as 4200,0, where 0 is any), and further host names to
answer to. Prints its address once it answers.
"""

import gc
import os
import socket
import sys
import threading
import time

import uvicorn
from filelock import FileLock
from prefect.settings import get_current_settings

from dars_tasks.runs.processes import OBJECTS_BETWEEN_COLLECTIONS, take_parent_pipes

from .guard import guarded
from .retry_middleware import retrying_when_busy

_SECONDS_TO_STOP = 10


def main(temporary: bool, ports: list[int], allowed_hosts: list[str]) -> None:
    """Run the server until the parent process is gone. A temporary one has neither scheduler nor UI."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    from_parent, to_parent = take_parent_pipes()
    ready = os.fdopen(to_parent, "w")
    listener = _listen(*ports)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body waits 40 ms for an ACK
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    # Two servers that migrate one database at once both fail.
    starting = FileLock(get_current_settings().home / "dars-server.lock")

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with starting:
                await super().startup(sockets)
            if self.started:
                print(address, file=ready, flush=True)

    def application() -> object:
        from prefect.server.api.server import create_app

        return guarded(retrying_when_busy(create_app(ephemeral=temporary, final=True)), allowed_hosts)

    server = Server(
        uvicorn.Config(application, factory=True, lifespan="on", log_level="error", timeout_graceful_shutdown=2)
    )
    threading.Thread(target=_stop_with_parent, args=(server, from_parent), daemon=True).start()
    server.run([listener])
    os._exit(0)  # all is flushed, and unloading Prefect would take another second


def _listen(port: int, *others: int) -> socket.socket:
    """Listen on the first of the ports that is free."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError:
        if not others:
            raise
        return _listen(*others)


def _stop_with_parent(server: uvicorn.Server, from_parent: int) -> None:
    os.read(from_parent, 1)  # returns when the parent closes the pipe or dies
    server.should_exit = True
    time.sleep(_SECONDS_TO_STOP)
    os._exit(1)


if __name__ == "__main__":
    main(sys.argv[1] == "temporary", [int(port) for port in sys.argv[2].split(",")], sys.argv[3:])
