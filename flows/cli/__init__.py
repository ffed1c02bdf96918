"""The command line. Each command imports what it needs when it runs, so that those that only read start quickly.

Read application.py first, which lists the commands.
"""

import atexit
import gc
import os
import sys
from contextlib import ExitStack

from dars_tasks.runs.processes import OBJECTS_BETWEEN_COLLECTIONS, QUICK_START_ENVIRONMENT
from dars_tasks.runs.supervision.child_process import ChildProcess

# Someone waits for these commands. So their child process starts first, and loads this module while Typer loads here.
_PRELOAD = {"plan": "dars_tasks.runs.pipelines", "what-if": "dars_tasks.runs.what_if"}


def main() -> None:
    """Run the command that the arguments name."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # spares the exit a search of all objects
    for name, value in QUICK_START_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    with ExitStack() as stack:
        child = None
        if len(sys.argv) > 1 and sys.argv[1] in _PRELOAD:
            child = stack.enter_context(ChildProcess(preload=[_PRELOAD[sys.argv[1]]]))
        from .application import run_command

        run_command(child)
