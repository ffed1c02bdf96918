"""Starting processes quickly, and so that they end with their parent, on Linux, macOS and Windows."""

import os
import subprocess
import sys
from typing import Any

# Loading the libraries makes many objects and no garbage, and searching those takes a fifth of a quick command.
OBJECTS_BETWEEN_COLLECTIONS = 200_000
# Environment variables that make the libraries start sooner.
QUICK_START_ENVIRONMENT = {
    "PYDANTIC_DISABLE_PLUGINS": "true",  # looking for them reads every installed package
    "OPENBLAS_THREAD_TIMEOUT": "16",  # or its idle threads spin for 2**28 cycles, on the cores that the work needs
}


def detached_process_options() -> dict[str, Any]:
    """Return the arguments of `Popen` that keep Ctrl-C from reaching the process, so that its parent decides."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def take_parent_pipes() -> tuple[int, int]:
    """Move the pipes from and to the parent off standard input and output, and return their descriptors.

    From then on, whatever a library prints goes to standard error and cannot garble a message. And on Windows,
    importing NumPy would hang while another thread waits on standard input.
    """
    from_parent = os.dup(0)
    to_parent = os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    try:
        os.dup2(2, 1)
    except OSError:  # there is no standard error, as under pythonw
        os.dup2(nowhere, 1)
    return from_parent, to_parent
