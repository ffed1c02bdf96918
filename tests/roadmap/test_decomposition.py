"""The decomposition of a roadmap, when its beams or its tables are too narrow, and on larger backlogs."""

import numpy as np
import pytest

from dars_tasks.selection.planner import solve_roadmap
from dars_tasks.selection.request import Request
from dars_tasks.selection.roadmap import decomposition, mini_bucket
from dars_tasks.selection.strategy import Searcher
from dars_tasks.settings.selection import SelectionSettings
from tests.roadmap.synthetic import synthetic_roadmap
from tests.roadmap.timetables import check, check_decomposition


@pytest.mark.slow
@pytest.mark.parametrize("widths", [(1,), (1, 2, 4), (2, 8, 256)])
@pytest.mark.parametrize("largest_scope", [2, 13])
def test_the_bound_holds_however_much_is_left_out(monkeypatch, widths, largest_scope):
    monkeypatch.setattr(decomposition, "BEAM_WIDTHS", widths)
    monkeypatch.setattr(mini_bucket, "LARGEST_SCOPE", largest_scope)
    finished = {check_decomposition(seed, size=6) for seed in range(40)}
    assert (widths[-1] == 256) in finished


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_joint_model_takes_over(monkeypatch, solver):
    monkeypatch.setattr(decomposition, "BEAM_WIDTHS", (1,))
    assert "optimal" in {check(seed, solver=solver, size=6) for seed in range(700, 720)}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dars", "pcbk"])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_decomposition_agrees_with_the_joint_model(seed, method):
    problem, releases = synthetic_roadmap(seed, size=24)
    request = Request(problem, tuple(releases), method, SelectionSettings())
    decomposed = decomposition.solve_by_decomposition(request, request.constraints.initial_fixing(), None)
    joint = Searcher().joint(request)
    assert decomposed.finished
    assert joint.finished
    assert request.value(decomposed.selected) == pytest.approx(request.value(joint.selected))


def test_with_no_time_there_is_still_a_roadmap():
    problem, releases = synthetic_roadmap(1)
    plans = solve_roadmap(problem, releases, "dars", SelectionSettings(time_limit=1e-6))
    assert {plan.status for plan in plans} == {"feasible"}
    assert 0 < plans[0].gap < 1
    assert np.all(np.diff([0, *(plan.score.selected.sum() for plan in plans)]) > 0)
