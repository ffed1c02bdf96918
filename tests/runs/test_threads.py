import threading
import time

import pytest

from dars_tasks.runs.watching.threads import Threads
from dars_tasks.warehouse.attempts import Abandoned

pytestmark = pytest.mark.filterwarnings("error")  # pytest warns of what Python would print as a traceback


def stopped_in(step):
    """What ends a run that is stopped while it takes this step over and over."""
    begun, threads = threading.Event(), Threads()

    def body():
        while True:
            step(begun.set)

    future = threads.start(body)
    begun.wait()
    threads.stop()
    return future.exception(timeout=20)


def test_a_run_that_is_starting_a_thread_is_stopped_and_the_new_thread_is_not():
    def step(begun):
        begun()
        threading.Thread(target=int, daemon=True).start()

    for _ in range(300):
        assert isinstance(stopped_in(step), Abandoned)


def test_a_run_that_is_in_a_finalizer_is_stopped_in_silence():
    def step(begun):
        class Lingering:
            def __del__(self):
                begun()
                while True:
                    time.sleep(0.001)

        Lingering()
        while True:
            time.sleep(0.001)

    assert isinstance(stopped_in(step), Abandoned)
