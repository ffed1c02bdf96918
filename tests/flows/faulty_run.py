"""The real `dars run`, with a fault at a chosen moment in the process that does the work.

The fault is `kill`, `kill all` (the supervisor too) or `full`. The moment is the start of a progress message; or `copy`
or `swap`, the start and the end of publishing.
"""

import logging
import os
import resource
import signal
import sys


def arm(fault, moment):
    """Call this in the process that does the work."""
    room = 500_000 if moment == "copy" else 1  # room enough to record the failure, or none

    def strike():
        if fault == "kill all":
            os.kill(os.getppid(), signal.SIGKILL)
        if fault.startswith("kill"):
            os.kill(os.getpid(), signal.SIGKILL)
        sys.dont_write_bytecode = True  # Python would leave cached modules cut short, for every later process
        for process in (os.getpid(), os.getppid()):
            resource.prlimit(process, resource.RLIMIT_FSIZE, (room, room))  # writes past it fail as on a full disk

    def on_audit(event, arguments):
        renames = event == "os.rename" and str(arguments[1]).endswith("results.duckdb")
        if (moment == "swap" and renames) or (moment == "copy" and event == "shutil.copyfile"):
            strike()

    def on_progress(record):
        if record.getMessage().startswith(moment):
            strike()
        return True

    sys.addaudithook(on_audit)
    logging.getLogger("dars.progress").addFilter(on_progress)
