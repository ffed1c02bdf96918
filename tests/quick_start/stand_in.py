"""The program that stands in for `python` and `dars`: it has the test session run its command line in a warm process.

It hands over its open files, passes signals on, and ends as that process ends. If it is killed, so is that process.
"""

import marshal
import os
import signal
import socket
import sys


def open_descriptors():
    """Return the descriptors that this process has inherited."""
    numbers = []
    for name in os.listdir("/dev/fd"):  # noqa: PTH208 (pathlib is slow to import)
        try:
            os.fstat(int(name))
        except OSError:  # the listing's own
            continue
        numbers.append(int(name))
    return sorted(numbers)


def main(address, arguments):
    descriptors = open_descriptors()
    passed_on = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    signal.pthread_sigmask(signal.SIG_BLOCK, passed_on)
    with socket.socket(socket.AF_UNIX) as session, session.makefile("rwb") as stream:
        session.connect(address)
        socket.send_fds(session, [b"."], descriptors)
        marshal.dump((os.getpid(), arguments, descriptors, dict(os.environ), os.getcwd()), stream)  # noqa: PTH109
        stream.flush()
        warm_process = int(stream.readline())
        for number in passed_on:
            signal.signal(number, lambda number, _: os.kill(warm_process, number))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, passed_on)
        status = int(stream.readline())
    if status < 0:
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


main(sys.argv[1], sys.argv[2:])
