"""Outlasts a run whose interpreter is frozen, so that no thread of it can act on the time-out. A script.

Its first line of input is a JSON order. Each further line sets anew the seconds until the run is overdue. It ends with
its input, so also when the run's process dies, and loads nothing of DARS unless the run was overdue.
"""

import json
import os
import queue
import signal
import sys
import threading
from pathlib import Path

SECONDS_TO_KILL = 30


def main() -> None:
    order = json.loads(sys.stdin.readline())
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        while line := sys.stdin.readline():
            lines.put(line)
        lines.put("")

    threading.Thread(target=listen, daemon=True).start()
    seconds: float | None = None
    overdue = False
    while True:
        try:
            line = lines.get(timeout=seconds)
        except queue.Empty:
            if not overdue:
                seconds, overdue = SECONDS_TO_KILL, True
                try:  # noqa: SIM105 - contextlib would add to every run's start
                    Path(order["folder"], "overdue").touch()
                except (OSError, TypeError):
                    pass
            elif os.getppid() == order["pid"]:
                os.kill(order["pid"], getattr(signal, "SIGKILL", signal.SIGTERM))
            continue
        if not line:
            break
        seconds, overdue = float(line), False
    if overdue:
        os.environ["DARS_SENTINEL_ORDER"] = json.dumps(order)  # an argument would show its secrets to every user
        os.execv(sys.executable, [sys.executable, "-P", "-c", f"from {order['module']} import after_freeze as f; f()"])


if __name__ == "__main__":
    main()
