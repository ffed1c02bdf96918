"""Real processes that start at once, because they are forked from one that has loaded the libraries.

Loading Prefect, Great Expectations and the rest takes a new interpreter up to eight seconds, which is more than most
tests spend on their work. Tests of how a process starts use the fixture `cold_start`, or run `DARS` themselves.
"""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from multiprocessing.reduction import DupFd

from dars_tasks.runs.supervision import child_process
from dars_tasks.sales import settling
from tests.skipping_clock import SkippingClock

# Imported and never used there, so that a fork inherits no running thread.
_LIBRARIES = [
    "dars_flows.cli.application",
    "dars_tasks.runs.schema_inference.from_export",
    "dars_tasks.selection.solver.highs",
    "dars_flows.pipeline",
    "dars_tasks.runs.dry_run",
    "dars_tasks.validation.expectations",
    "tests.projects",
]
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(_LIBRARIES)

children = []  # the supervisors' children that were started here, the latest last
is_warm = False
_in_child = None
_parents_ends = []  # of the pipes to the next child, which a fork of this process must close


class _Descriptor:
    """A file descriptor that the forked process gets a copy of."""

    def __init__(self, number):
        self._number = number

    def __reduce__(self):
        return _detach, (DupFd(self._number),)


def _detach(copy):
    return copy.detach()


class WarmProcess:
    """Runs the `main` of a module, with as much of `Popen`'s interface as its callers use."""

    def __init__(self, module, arguments, streams, cwd=None, in_child=None):
        if is_warm:
            forks, descriptors = multiprocessing.get_context("fork"), streams
        else:
            forks, descriptors = FORKS, [_Descriptor(number) for number in streams]
        order = module, arguments, descriptors, dict(os.environ), os.fspath(cwd or "."), in_child
        self._process = forks.Process(target=_run_main, args=order)
        self._process.start()
        self.pid = self._process.pid
        self.returncode = None
        self.stdin = self.stdout = None

    def kill(self):
        self._process.kill()

    def wait(self, timeout=None):
        self._process.join(timeout)
        self.returncode = self._process.exitcode
        return self.returncode


def fork_children_from_here():
    """For a process that came from the fork server and has started no thread: it forks its own children."""
    global is_warm
    is_warm = True
    child_process.start_interpreter = start_child


def _run_main(module, arguments, descriptors, environment, cwd, in_child):
    global _in_child
    os.setsid()
    for standard, number in enumerate(descriptors):
        os.dup2(number, standard)
    for number in {*descriptors, *_parents_ends} - {0, 1, 2}:
        os.close(number)
    _parents_ends.clear()
    sys.stdout = os.fdopen(1, "w", closefd=False)  # the old ones were opened on other files
    sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
    settling.time = SkippingClock()
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    sys.argv = ["dars", *arguments]
    fork_children_from_here()
    if arguments[:1] in (["run"], ["backtest"]):
        _configure_prefect_anew()
    if _in_child:
        _in_child()
    _in_child = in_child
    import_module(module).main()


def _configure_prefect_anew():
    """Prefect read its settings when the fork server imported it, but they are now to come from this environment."""
    import prefect.context
    from prefect.logging.configuration import setup_logging

    from dars_flows.cli.prefect_setup import prepare_prefect

    prepare_prefect()
    prefect.context.GLOBAL_SETTINGS_CONTEXT = prefect.context.root_settings_context()
    setup_logging(incremental=False)


def start_child(preload):
    """Takes the place of `child_process.start_interpreter`."""
    (childs_input, to_child), (from_child, childs_output) = os.pipe(), os.pipe()
    _parents_ends[:] = to_child, from_child
    process = WarmProcess("dars_tasks.runs.supervision.child_main", preload, [childs_input, childs_output, 2])
    os.close(childs_input)
    os.close(childs_output)
    process.stdin, process.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
    children.append(process)
    return process


def run_command(arguments, cwd=None, in_child=None):
    """Like `subprocess.run` of `dars`. `in_child` is called first in the process that does the run's work."""
    (output, to_output), (errors, to_errors) = os.pipe(), os.pipe()
    nothing = os.open(os.devnull, os.O_RDONLY)
    process = WarmProcess("dars_flows.cli", arguments, [nothing, to_output, to_errors], cwd, in_child)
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
