"""A run that gets stuck in a process of its own: python -m tests.runs.stuck_run HOW PROJECT TIMEOUT [own]

HOW is `frozen` (native code that keeps the interpreter's lock) or `native` (native code that lets go of it).
"""

import ctypes
import sys

from dars_tasks.domain.runner import IN_TURN
from dars_tasks.runs.stored_run import recorded_run
from dars_tasks.runs.watching import watch
from dars_tasks.settings.loading import load_project


def hang(how):
    """Locks a mutex twice, which no signal interrupts."""
    library, mutex = (ctypes.PyDLL if how == "frozen" else ctypes.CDLL)(None), ctypes.create_string_buffer(128)
    library.pthread_mutex_init(mutex, None)
    print("stuck", flush=True)
    for _ in range(2):
        library.pthread_mutex_lock(mutex)


def work():
    with recorded_run(load_project(project), "full", IN_TURN) as run:
        run.stage("select", hang)(how)


if __name__ == "__main__":
    how, project, timeout, *own = sys.argv[1:]
    with watch("full", project, None, [f"execution.timeout={timeout}"], own_process=bool(own)) as watching:
        watching.call(work)
