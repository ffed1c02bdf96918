"""The process of one served run, and the handle by which `dars serve` holds it.

The first line of its input is the order, which may hold secrets. A second line is a reason to stop. If the input ends
without one, `dars serve` has been killed, and the run ends with it.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from uuid import UUID

_SECONDS_TO_STOP = 5


class RunProcess:
    def __init__(self, run: UUID, function: str, secrets: Sequence[str], environment: Mapping[str, str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=2,  # standard output may be a JSON document
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for `dars serve` to handle
        )
        self._tell([str(run), function, list(secrets)])

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def stop(self, reason: str) -> None:
        """A moment lets it record the reason. A run may be killed at any point without harm."""
        self._tell(reason)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_STOP)
        with self._process:
            self._process.kill()

    def ending(self) -> str:
        if (status := self._process.returncode) >= 0:
            return f"The run's process ended with status {status}. Serve with --verbose to see why."
        advice = " The machine may have run out of memory." if status == -signal.SIGKILL else ""
        return f"The run's process was killed by signal {-status}.{advice}"

    def _tell(self, line: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has ended
            self._process.stdin.write(f"{json.dumps(line)}\n".encode())


def _main(run: str, function: str, secrets: list[str]) -> None:
    reasons: list[str] = []

    def listen() -> None:
        if line := sys.stdin.readline():
            reasons.append(json.loads(line))
            os.kill(os.getpid(), signal.SIGINT)
            sys.stdin.readline()
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: os._exit(1))  # there is nothing to record yet
    threading.Thread(target=listen, daemon=True).start()

    from prefect.client.orchestration import get_client
    from prefect.exceptions import Abort, Pause
    from prefect.flow_engine import run_flow

    from .. import pipeline
    from ..server.starting import flush

    class Stopped(Abort, KeyboardInterrupt):
        """Prefect leaves the state of an aborted run to us, and DARS sends no alert for an interrupted one."""

    def stop(*_: object) -> None:
        raise Stopped(reasons[0] if reasons else "The run was interrupted.")

    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(UUID(run))
    if secrets:
        flow_run.parameters["overrides"] = [*secrets, *(flow_run.parameters.get("overrides") or ())]
    flow = getattr(pipeline, function)
    flow.flow_run_name = None  # it has its name
    with suppress(Abort, Pause):
        signal.signal(signal.SIGINT, stop)
        run_flow(flow, flow_run, return_type="state")
    flush()


if __name__ == "__main__":
    _status = 1
    try:
        _main(*json.loads(sys.stdin.readline()))
        _status = 0
    except Exception:
        if os.environ.get("DARS_VERBOSE"):
            traceback.print_exc()
    finally:
        os._exit(_status)  # a normal exit would wait for solves that still run
