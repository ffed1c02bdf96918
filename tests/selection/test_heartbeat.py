"""Long searches report their value and gap."""

import re
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from dars_tasks.domain.plan import Tier
from dars_tasks.selection.planner import solve
from dars_tasks.selection.search import heartbeat, large_sets, one_program
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import make_problem


@pytest.mark.parametrize(("formulation", "caller"), [("levels", large_sets), ("paper", one_program)])
def test_a_search_reports_while_the_solver_is_busy(formulation, caller, monkeypatch):
    # Taking the best value for money first gives 7, and splitting a requirement 7 + 6 / 3.5 = 8.71.
    heard, busy = Event(), Event()
    messages = []
    solve_checked = caller.solve_checked

    def listen(message):
        if busy.is_set():
            messages.append(message)
            heard.set()

    def slow_solver(*arguments):
        busy.set()
        assert heard.wait(60)
        return solve_checked(*arguments)

    def plan():
        heartbeat.listener.set(listen)
        problem = make_problem([7, 6], cost=[4, 3.5])
        return solve(problem, Tier("basic", budget=5), "dars", SelectionSettings(formulation=formulation))

    monkeypatch.setattr(heartbeat, "SECONDS_BETWEEN", 0.01)
    monkeypatch.setattr(large_sets, "_LARGE_SHARE", 2)
    monkeypatch.setattr(caller, "solve_checked", slow_solver)
    with ThreadPoolExecutor() as pool:
        assert pool.submit(plan).result().objective == 7
    assert re.fullmatch(r"solving basic \(dars\), \d+ s: value 7.00, gap 19.67%", messages[0])
