"""The real `dars run`, with a fault at a chosen moment: python -m tests.flows.faulty_run FAULT MOMENT PROJECT

FAULT is `kill` or `full`. MOMENT is the start of a progress message; or `copy` or `swap`, the start and the end of
publishing.
"""

import os
import resource
import signal
import sys

from dars_flows.cli import main
from tests.projects import listening


def strike():
    if fault == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # writes past it fail as on a full disk


def on_audit(event, arguments):
    renames = event == "os.rename" and str(arguments[1]).endswith("results.duckdb")
    if (moment == "swap" and renames) or (moment == "copy" and event == "shutil.copyfile"):
        strike()


if __name__ == "__main__":
    fault, moment, project = sys.argv[1:]
    room = 500_000 if moment == "copy" else 1  # room enough to record the failure, or none
    sys.addaudithook(on_audit)
    sys.argv = ["dars", "run", project, "--set", "tiers.basic.price=12"]
    with listening(lambda message: message.startswith(moment) and strike()):
        main()
