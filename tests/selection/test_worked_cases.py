"""Cases whose answers a reader can check."""

from dataclasses import replace

import numpy as np
import pytest

from dars_tasks import InputError
from dars_tasks.domain.catalog import Bundle, Rule
from dars_tasks.domain.plan import Limit, Tier
from dars_tasks.selection.diagnosis import unselectable
from dars_tasks.selection.groups import group_tiers
from dars_tasks.selection.planner import solve, solve_ladder
from dars_tasks.selection.scoring import score
from dars_tasks.settings.selection import SelectionSettings
from tests.selection.brute_force import make_problem

SETTINGS = SelectionSettings()


def names(problem, plan):
    """Spell out a plan's selection, such as 'abd'."""
    return "".join(np.array(problem.catalog.ids)[plan.score.selected])


def test_the_penalty_is_the_largest_unmet_influence():
    # a misses b (0.5) and is harmed by c (0.25); c has a, which it needs.
    influence = [[0, 0.5, -0.25], [0, 0, 0], [0.9, 0, 0]]
    scored = score(make_problem([10, 4, 6], probability=[0.8, 1, 0.5], influence=influence), [True, False, True])
    assert (scored.penalty.tolist(), scored.penalty_cause.tolist()) == ([0.5, 0, 0], [1, -1, -1])
    assert (scored.accumulated_value, scored.expected_value, scored.overall_value, scored.value_loss) == (16, 11, 7, 4)


def test_a_bundle_worth_less_than_its_members_is_charged():
    problem = make_problem([5, 5, 4, 3], bundles=[Bundle((0, 1, 2), 6)])
    assert names(problem, solve(problem, Tier("t", price=14), "pcbk", SETTINGS)) == "abc"
    assert names(problem, solve(problem, Tier("t", price=14), "increase_decrease", SETTINGS)) == "abd"


def test_rounding_neither_bars_an_exact_fit_nor_admits_a_near_miss():
    problem = make_problem([0.1, 0.2])
    assert names(problem, solve(problem, Tier("t", price=0.3), "dars", SETTINGS)) == "ab"
    assert names(problem, solve(problem, Tier("t", price=0.3 - 1e-10), "dars", SETTINGS)) == "b"


def test_a_ladder_gives_up_the_lower_tiers_own_best():
    # Alone, the tiers would take a (5) and bc (8). Nested, a and a make 10, while b and bc make 12.
    problem = make_problem([5, 4, 4])
    low, high = solve_ladder(problem, [Tier("low", price=5), Tier("high", price=8)], "dars", SETTINGS)
    assert (low.objective, names(problem, high)) == (4, "bc")


def test_an_infeasible_tier_names_only_the_rules_that_cannot_all_hold():
    rules = [Rule("requires", 0, (1,), 2), Rule("requires", 3, (2,), 3), Rule("conflicts", 1, (2,), 4)]
    plan = solve(make_problem([1, 1, 1, 1], rules=rules), Tier("t", price=4, include=(0, 2)), "dars", SETTINGS)
    assert plan.status == "infeasible"
    assert plan.reason == (
        "These cannot all hold: a requires b (rules line 2); b conflicts with c (rules line 4); include a; include c."
    )


def test_a_tier_that_is_too_cheap_names_the_least_price():
    problem = make_problem([3, 7, 5], rules=[Rule("always", 0), Rule("requires_any", 0, (1, 2))])
    assert solve(problem, Tier("t", price=6), "dars", SETTINGS).reason.endswith("The least cap that would work is 8.")


def test_a_budget_needs_every_cost():
    with pytest.raises(InputError, match="no cost is given for b"):
        solve(make_problem([1, 1], cost=[1, np.nan]), Tier("t", budget=1), "dars", SETTINGS)


def test_requirements_that_no_plan_can_hold():
    # d needs b or c, and either needs what conflicts with d.
    rules = [Rule("requires_any", 3, (1, 2)), Rule("requires", 1, (0,)), Rule("requires", 2, (0,))]
    catalog = make_problem([1] * 4, rules=[*rules, Rule("conflicts", 3, (0,))]).catalog
    (warning,) = unselectable(catalog, SETTINGS)
    assert warning.message.startswith("The rules keep d out of every plan: d requires b or c")
    (error,) = unselectable(make_problem([1, 1], rules=[Rule("always", 0), Rule("never", 0)]).catalog, SETTINGS)
    assert (error.severity, error.check_name) == ("error", "contradictory_rules")


def test_a_limit_binds_on_the_whole_selection_or_on_what_is_added():
    catalog = make_problem([1, 2, 4], cost=[10, 20, 40]).catalog
    catalog = replace(catalog, demands={"design": np.array([100.0, 200, 400])})
    tier = Tier("t", price=9, budget=99, today=(0, 2), max_changes=2, capacity=(("budget", 30), ("design", 300)))
    selected, before = np.array([True, True, False]), np.array([True, False, False])
    assert [(limit.name, tier.usage(catalog, limit, selected, before)) for limit in tier.limits] == [
        ("cap", 3),
        ("budget", 30),
        ("max_changes", 2),
        ("budget", 20),
        ("capacity for design", 200),
    ]
    assert tier.with_limits(tier.limits) == tier
    assert tier.with_limits([Limit("price", 1), Limit("price", 2)]) == Tier("t", price=2, today=(0, 2))


def test_releases_are_always_planned_together_and_tiers_only_if_nested():
    tiers = [
        Tier("low"),
        Tier("high"),
        Tier("step", sweep_percent=50),
        Tier("r1", release_number=1),
        Tier("r2", release_number=2),
    ]
    for nested, sizes in ((False, {"low": 1, "high": 1, "roadmap": 2}), (True, {"ladder": 2, "roadmap": 2})):
        assert {group.name: len(group.tiers) for group in group_tiers(tiers, nested=nested)} == sizes
