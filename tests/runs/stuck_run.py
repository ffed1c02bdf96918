"""Runs that get stuck. As a script, it supervises one: python -m tests.runs.stuck_run HOW PROJECT"""

import ctypes
import logging
import os
import sys
import threading
from functools import partial

from dars_tasks.domain.runner import SERIAL
from dars_tasks.runs.stored_run import recorded_run
from dars_tasks.runs.supervision.supervisor import supervise
from dars_tasks.settings.loading import load_project
from dars_tasks.warehouse import recording
from tests.projects import listening, night


def say_stuck():
    logging.getLogger("dars.progress").info("stuck")


def spin(db):
    while True:
        pass


def deadlock(library):
    """Lock a mutex twice, which no signal interrupts."""
    mutex = ctypes.create_string_buffer(128)
    library.pthread_mutex_init(mutex, None)
    for _ in range(2):
        library.pthread_mutex_lock(mutex)


WAYS = {
    "python": spin,
    "native": lambda db: deadlock(ctypes.CDLL(None)),
    "frozen": lambda db: deadlock(ctypes.PyDLL(None)),  # keeps the interpreter's lock, so no other thread runs
    "read": lambda db: os.read(os.pipe()[0], 1),
    "query": lambda db: db.execute("SELECT max(hash(range)) FROM range(1000000000000000)").fetchall(),
}


def stuck_in_a_stage(project, how):
    with recorded_run(load_project(project), "full", SERIAL) as run:
        stuck = run.stage("select", WAYS[how])
        say_stuck()
        stuck(run.db)


def stuck_while_publishing(project, after_the_swap):
    publish = recording.publish

    def hang(*arguments):
        if after_the_swap:
            publish(*arguments)
        say_stuck()
        threading.Event().wait()

    recording.publish = hang
    night(project, "tiers.basic.price=12")


if __name__ == "__main__":
    from tests.runs import stuck_run  # under the name by which the child can import it

    how, project = sys.argv[1:]
    with listening(partial(print, flush=True)), supervise("full", project) as supervisor:
        supervisor.run(partial(stuck_run.stuck_in_a_stage, project, how))
