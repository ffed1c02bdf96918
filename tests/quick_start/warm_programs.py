"""Programs named `python` and `dars` that start at once, for the processes that DARS, Prefect or a shell starts.

Each is stand_in.py, and this module is the other end, in the test session.
"""

import marshal
import os
import shlex
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from tests.quick_start.warm_start import WarmProcess

_MOST_DESCRIPTORS = 64
_warm_process_of = {}  # by the process id of its stand-in


class Process(psutil.Popen):
    """A started program, whose children are those of the warm process that does its work."""

    def children(self, recursive=False):
        return psutil.Process(_warm_process_of.get(self.pid, self.pid)).children(recursive)


def install(folder):
    """Write the two programs into the folder, and serve them for as long as this process lives."""
    address = folder / "socket"
    start = shlex.join([sys.executable, "-I", "-S", str(Path(__file__).with_name("stand_in.py")), str(address)])
    for name, arguments in {"python": "", "dars": "dars"}.items():
        (folder / name).write_text(f'#!/bin/sh\nexec {start} {arguments} "$@"\n')
        (folder / name).chmod(0o755)
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(str(address))
    listener.listen()
    threading.Thread(target=_accept, args=(listener,), daemon=True).start()


def _accept(listener):
    while True:
        threading.Thread(target=_serve, args=(listener.accept()[0],), daemon=True).start()


def _serve(stand_in):
    """Run one stand-in's command line, and tell it the process id and then the exit status."""
    with suppress(EOFError, OSError), stand_in, stand_in.makefile("rb") as stream:
        _, copies, _, _ = socket.recv_fds(stand_in, 1, _MOST_DESCRIPTORS)
        try:
            pid, command_line, numbers, environment, cwd = marshal.load(stream)
            process = WarmProcess(command_line, dict(zip(numbers, copies, strict=True)), cwd, environment)
        finally:
            for copy in copies:
                os.close(copy)
        _warm_process_of[pid] = process.pid
        threading.Thread(target=_end_with, args=(stand_in.dup(), process), daemon=True).start()
        stand_in.sendall(f"{process.pid}\n".encode())
        stand_in.sendall(f"{process.wait()}\n".encode())


def _end_with(stand_in, process):
    """Kill the process if its stand-in ends first."""
    with stand_in, suppress(OSError):
        stand_in.recv(1)
    if process.returncode is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
