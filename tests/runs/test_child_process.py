"""What crosses from the child process to its supervisor."""

import os
import threading
from functools import partial

import pytest

from dars_tasks.runs.supervision.supervisor import RunKilled, supervise

pytestmark = pytest.mark.usefixtures("cold_start")


def in_a_child(project, work):
    with supervise("full", project, attended=True) as supervisor:
        return supervisor.run(work)


def print_and_read():
    os.write(1, b"noise from a native library\n")
    return os.read(0, 10)


def raise_unpicklable():
    raise ValueError(threading.Lock())


def test_the_standard_streams_are_not_the_pipes(small, capfd):
    assert in_a_child(small, print_and_read) == b""
    assert tuple(capfd.readouterr()) == ("", "noise from a native library\n")


def test_an_error_arrives_with_its_type_and_traceback(small):
    with pytest.raises(ZeroDivisionError) as caught:
        in_a_child(small, partial(divmod, 1, 0))
    assert "in work_on" in str(caught.value.__cause__)


def test_an_error_that_cannot_be_pickled_arrives_as_text(small):
    with pytest.raises(RuntimeError, match="ValueError: <unlocked"):
        in_a_child(small, raise_unpicklable)


def test_a_child_that_exits_without_an_answer_has_failed(small):
    with pytest.raises(RunKilled, match="ended with status 0"):
        in_a_child(small, partial(os._exit, 0))
