"""The condition sets must value every selection rightly, not just the best: a lucky start can hide a mistake."""

from dataclasses import replace

import numpy as np
import pytest

from dars_tasks.selection.models.condition_sets import ConditionSets
from dars_tasks.selection.models.conditions import rank_conditions
from dars_tasks.selection.request import Request
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import every_selection, random_problem, random_tier, with_prerequisites, worth


def test_the_sets_add_up_to_the_overall_value_of_every_allowed_selection():
    compared = 0
    for seed in range(100):
        random = np.random.default_rng(seed)
        problem = with_prerequisites(random, random_problem(random, size=8, rules=0), seed % 7)
        tier = replace(random_tier(random, problem), weight=1.0)
        worths = worth(problem, tier, "dars")
        allowed = every_selection(8)[worths > -np.inf]
        if len(allowed):
            request = Request(problem, (tier,), "dars", SelectionSettings())
            sets = ConditionSets(rank_conditions(request, request.constraints.initial_fixing()))
            modelled = [sets.rankings.least_gain @ x + sets.gain @ (sets.sums(np.r_[~x, x]) == 0) for x in allowed]
            assert modelled == pytest.approx(worths[worths > -np.inf].tolist())
            compared += len(allowed)
    assert compared > 1000
