"""Real processes that start at once, because they are forked from one that has loaded the libraries.

Loading Prefect, Great Expectations and the rest takes a new interpreter up to eight seconds, which is more than most
tests spend on their work. Tests of how a process starts use the fixture `cold_start`, or call `cold_dars`.
"""

import fcntl
import multiprocessing.connection
import os
import runpy
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing.reduction import DupFd
from pathlib import Path

from dars_tasks.runs.supervision import child_process
from dars_tasks.sales import settling
from tests.quick_start import empty_files
from tests.quick_start.skipping_clock import SkippingClock

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.quick_start.libraries"])
WARM_PYTHON = "DARS_TEST_WARM_PYTHON"  # an environment variable: what a warm process takes for `sys.executable`

children = []  # the supervisors' children that were started here, the latest last
is_warm = False
_in_child = None
_parents_ends = []  # of the pipes to the next child, which a fork of this process must close
_starting = threading.Lock()


class _Descriptor:
    """A file descriptor that the forked process gets a copy of."""

    def __init__(self, number):
        self._number = number

    def __reduce__(self):
        return _detach, (DupFd(self._number),)


def _detach(copy):
    return copy.detach()


class WarmProcess:
    """Runs a command line of `python`, or one that starts with `dars`. It has a part of `Popen`'s interface.

    `files` gives, for each descriptor that the process is to have, the one of this process that it is a copy of.
    """

    def __init__(self, command_line, files, cwd=None, environment=None, prepare=None):
        forks = multiprocessing.get_context("fork")
        if not is_warm:
            forks = FORKS
            files = {number: _Descriptor(original) for number, original in files.items()}
        order = command_line, files, dict(environment or os.environ), os.fspath(cwd or "."), prepare
        self._process = forks.Process(target=_run_main, args=order)
        with _starting:
            self._process.start()
        self.pid = self._process.pid
        self.returncode = None
        self.stdin = self.stdout = None

    def kill(self):
        self._process.kill()

    def wait(self, timeout=None):
        if multiprocessing.connection.wait([self._process.sentinel], timeout):
            with _starting:  # starting a process polls all the others, and only one thread may read an exit status
                self._process.join()
        self.returncode = self._process.exitcode
        return self.returncode


def fork_children_from_here(in_child=None):
    """Have a warm process that has started no thread fork its own children, which first call `in_child`."""
    global is_warm, _in_child
    is_warm = True
    _in_child = in_child
    child_process.start_interpreter = start_child


def _run_main(command_line, files, environment, cwd, prepare):
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    _take_files(files)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    sys.executable = environment.get(WARM_PYTHON, sys.executable)
    multiprocessing.set_executable(sys.executable)
    settling.time = SkippingClock()
    if not is_warm:
        empty_files.use_copies(setattr)
        _configure_prefect_anew(command_line)
    if prepare:
        prepare()
    _run_as_python(command_line)


def _take_files(files):
    """Give each file the descriptor that it is to have, and close the parent's ends of the pipes."""
    above_all = max(*files, *files.values()) + 1
    copies = {number: fcntl.fcntl(original, fcntl.F_DUPFD, above_all) for number, original in files.items()}
    for original in {*files.values(), *_parents_ends} - {0, 1, 2}:
        os.close(original)
    _parents_ends.clear()
    for number, copy in copies.items():
        os.dup2(copy, number)
        os.close(copy)
    sys.stdin = os.fdopen(0, closefd=False)  # the old ones were opened on other files
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)


def _run_as_python(command_line):
    """Do what a new interpreter would do with these arguments."""
    match [word for word in command_line if word != "-P"]:
        case ["dars", *arguments]:
            from dars_flows.cli import main

            sys.argv = ["dars", *arguments]
            main()
        case ["-c", code, *arguments]:
            sys.argv = ["-c", *arguments]
            exec(code, {"__name__": "__main__"})
        case ["-m", module, *arguments]:
            sys.argv = [module, *arguments]
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *arguments]:
            sys.argv = [script, *arguments]
            runpy.run_path(script, run_name="__main__")


def _configure_prefect_anew(command_line):
    """Prefect read its settings when the fork server imported it, but they are now to come from this environment."""
    import prefect.context
    import prefect.settings.sources
    from prefect.logging.configuration import setup_logging

    from dars_flows.cli.prefect_setup import prepare_prefect

    if command_line[0] == "dars":
        if command_line[1:2] not in (["run"], ["backtest"], ["serve"]):
            return
        prepare_prefect()
    elif Path(command_line[-1]).name == "apprise_script.py":
        return
    prefect.settings.sources.DEFAULT_PREFECT_HOME = Path.home() / ".prefect"
    prefect.context.GLOBAL_SETTINGS_CONTEXT = prefect.context.root_settings_context()
    setup_logging(incremental=False)


def start_child(preload):
    """Takes the place of `child_process.start_interpreter`."""
    (childs_input, to_child), (from_child, childs_output) = os.pipe(), os.pipe()
    _parents_ends[:] = to_child, from_child
    command_line = ["-c", "from dars_tasks.runs.supervision.child_main import main; main()", *preload]
    process = WarmProcess(command_line, {0: childs_input, 1: childs_output, 2: 2}, prepare=_in_child)
    os.close(childs_input)
    os.close(childs_output)
    process.stdin, process.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
    children.append(process)
    return process


def run_command(arguments, cwd=None, env=None, in_child=None):
    """Like `subprocess.run` of `dars`. `in_child` is called first in the process that does the run's work."""
    (output, to_output), (errors, to_errors) = os.pipe(), os.pipe()
    nothing = os.open(os.devnull, os.O_RDONLY)
    prepare = partial(fork_children_from_here, in_child)
    process = WarmProcess(["dars", *arguments], {0: nothing, 1: to_output, 2: to_errors}, cwd, env, prepare)
    for number in (nothing, to_output, to_errors):
        os.close(number)
    with ThreadPoolExecutor() as readers:
        texts = readers.map(_read_all, (output, errors))
        if process.wait(600) is None:
            process.kill()
            raise subprocess.TimeoutExpired(arguments, 600)
        return subprocess.CompletedProcess(arguments, process.returncode, *texts)


def _read_all(descriptor):
    with os.fdopen(descriptor) as pipe:
        return pipe.read()
